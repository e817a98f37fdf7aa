"""The table of docs/results/arrays.md: what `study array` chooses for 43 of 127 channels.

Each choice is made with no regions. It is then measured on whole images of echoes that the study
never read, but for the pins, of which there is one frame.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "helpers"))

import cobafx
from array_scenes import SCENES


def main():
    for name in sys.argv[1:] or SCENES:
        scene, begun = SCENES[name](), time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            result = cobafx.study_array(scene.design, folder, channels=43, scan=scene.studied)
        print(f"\n{name}: {result['chosen']['name']}, in {time.monotonic() - begun:.0f} s")
        rows = {row["name"]: row for row in result["candidates"]}
        names = [*list(rows)[:3], result["published"], "Stride 3, intrinsic", "Dense", "Searched"]
        names += ["SCOBAR 8 x 8, fitted weights", result["chosen"]["name"]]
        for row in (rows[key] for key in dict.fromkeys(names) if key in rows):
            figures = ", ".join(f"{figure:.3f}" for figure in scene.measure(row["array"]))
            cells = f"{row['difference_db']:.1f}", figures, f"{row['beam_deg']:.2f}", row["dsp"]
            print("|", " | ".join(map(str, (row["name"], *cells))), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cobafx.CobafxWarning)
    main()
