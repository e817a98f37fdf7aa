"""The report of `cobafx reproduce`."""

from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from cobafx.design.design import Design
from cobafx.design.load import load_design
from cobafx.geometry.array import Array, make_array
from cobafx.imaging.metrics import GCNR_BINS
from cobafx.paper.findings import SAME_DB, SAME_SHARE
from cobafx.paper.frames import Frames
from cobafx.paper.results import REACH, Scene
from cobafx.reports import paper_figures
from cobafx.reports.arrays import intrinsic_figure, layout_figure, pattern_figure
from cobafx.reports.page import write_page
from cobafx.support.output import StrPath

TITLES = {
    "points": "Simulated points on the axis",
    "off_axis": "Simulated points on and off the axis",
    "cyst": "Simulated anechoic cyst",
    "phantom": "Simulated phantom (not the paper's recording)",
    "cardiac": "Simulated cardiac scene (not the paper's recording)",
}


def array_figures() -> Iterator[tuple[str, Figure]]:
    """The figures that need no scan, at the paper's sizes."""
    yield "pattern_coba", pattern_figure(_designs(_arrays(10, "DAS", "COBA")), pitch=0.5)
    yield "layouts", layout_figure(_arrays(9, "COBA", "SCOBA", "SCOBAR", a=3))
    sparse = _arrays(6, "DAS", "SCOBA", "SCOBAR", a=3)
    yield "pattern_sparse", pattern_figure(_designs(sparse), pitch=0.5)
    yield "intrinsic", intrinsic_figure(_arrays(64, "DAS", "COBA", "SCOBA", "SCOBAR", a=8))


def scene_figures(name: str, scene: Scene, frames: Frames) -> Iterator[tuple[str, Figure]]:
    yield name, paper_figures.frames_figure(frames, TITLES[name], scene.regions)
    if name == "points":
        yield "points_profiles", paper_figures.point_profile_figure(frames, scene.targets[0], REACH)
        yield "spectrum", paper_figures.spectrum_figure(frames, "Simulated points, middle line")
    elif name == "cyst":
        inside, outside = scene.regions
        yield "cyst_profiles", paper_figures.cyst_profile_figure(frames, inside, outside, REACH)
    elif name == "cardiac":
        title = "Simulated cardiac scene, middle line"
        yield "cardiac_spectrum", paper_figures.spectrum_figure(frames, title)


def write_paper_report(
    path: StrPath,
    summary: Mapping[str, Any],
    pictures: Mapping[str, bytes],
    sensitivity: Mapping[str, Any],
) -> None:
    rules = {"same_db": SAME_DB, "same_width": SAME_SHARE, "gcnr_bins": GCNR_BINS, "reach": REACH}
    write_page(
        path, "paper.html", summary=summary, pictures=pictures, sensitivity=sensitivity, **rules
    )


def _arrays(n: int, *methods: str, a: int | None = None) -> dict[str, Array]:
    return {name: make_array(name.lower(), 2 * n - 1, a=a) for name in methods}


def _designs(arrays: Mapping[str, Array]) -> dict[str, Design]:
    """With the default weights. A pattern does not depend on the rates."""
    designs = {}
    for name, array in arrays.items():
        layout = {
            key: value for key in ("method", "elements", "a") if (value := getattr(array, key))
        }
        designs[name] = load_design({"array": layout, "signal": {"fs": 40e6, "f0": 3.5e6}})
    return designs
