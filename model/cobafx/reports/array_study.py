"""The report of a study that chooses an array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from cobafx.imaging.grid import scan_convert
from cobafx.reports.arrays import GREY
from cobafx.reports.page import write_page
from cobafx.reports.pictures import add_scale, draw_raster
from cobafx.studies.array.candidates import BASELINE
from cobafx.studies.array.choice import Row
from cobafx.studies.array.study import Findings
from cobafx.support.output import StrPath

FAMILIES = {
    "scoba": ("SCOBA", "#e69f00"),
    "scobar": ("SCOBAR", "#d55e00"),
    "strided": ("Strided", "#0072b2"),
    "dense": ("Dense", "#566173"),
    "searched": ("Searched", "#009e73"),
    "fitted": ("Fitted weights", "#cc79a7"),
}
# Each figure's heading, its scale and its format.
COLUMNS = {
    "channels": ("Channels", 1, "d"),
    "difference_db": ("Difference (dB)", 1, ".1f"),
    "contrast_db": ("Contrast (dB)", 1, ".1f"),
    "gcnr": ("gCNR", 1, ".2f"),
    "width": ("Width (mm)", 1e3, ".3f"),
    "axial_width": ("Axial (mm)", 1e3, ".3f"),
    "beam_deg": ("Beam (degrees)", 1, ".2f"),
    "dsp": ("DSP", 1, ",d"),
    "lut": ("LUT", 1, ",d"),
}
_CHOSEN = "#17693a"


def write_array_report(path: StrPath, found: Findings) -> None:
    result, rows = found.result, found.result["candidates"]
    shown = _shown(result)
    rivals = sorted((r for r in rows if r["family"] != BASELINE), key=lambda r: r["difference_db"])
    write_page(
        path,
        "array.html",
        result=result,
        design=found.designs[0],
        headings=[COLUMNS[key][0] for key in _measured(result)],
        cells=lambda row: [_cell(row, key) for key in _measured(result)],
        shown=[rows[k] for k in shown],
        rivals=rivals,
        pictures=_pictures(found, shown),
        layouts=_layouts(found, shown),
        front=_front(rivals, result),
    )


def summary(result: dict[str, Any]) -> list[str]:
    """As text: the rows that the report pictures, and why one was chosen."""
    keys = [key for key in _measured(result) if key != "axial_width"]
    rows = [result["candidates"][k] for k in _shown(result)]
    table = [["", *(COLUMNS[key][0] for key in keys)]]
    table += [[row["name"], *(_cell(row, key) for key in keys)] for row in rows]
    name, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [
        "  ".join([first.ljust(name), *map(str.rjust, rest, widths)]) for first, *rest in table
    ]
    lines.append(f"The scores are of the {result['scored_lines']} lines that were not searched.")
    return [*lines, *result["reasons"], f"chosen: {result['chosen']['name']}"]


def _measured(result: dict[str, Any]) -> list[str]:
    return [key for key in COLUMNS if result["chosen"][key] is not None]


def _cell(row: Row, key: str) -> str:
    _, scale, style = COLUMNS[key]
    return format(row[key] * scale, style) if math.isfinite(row[key]) else "-"


def _shown(result: dict[str, Any]) -> list[int]:
    """The baselines, the choice, the paper's array, and the best of each other kind."""
    rows = result["candidates"]
    names = [row["name"] for row in rows if row["family"] == BASELINE]
    names += [result["chosen"]["name"], result["published"]]
    for row in sorted(rows, key=lambda row: row["difference_db"]):
        kinds = {other["family"] for other in rows if other["name"] in names} | {"scoba", "scobar"}
        names += [row["name"]] * (row["family"] not in kinds)
    places = {row["name"]: k for k, row in enumerate(rows)}
    return [places[name] for name in dict.fromkeys(names) if name]


def _pictures(found: Findings, shown: Sequence[int]) -> Figure:
    result = found.result
    rasters = [scan_convert(found.pictures[k], found.x, found.z) for k in shown]
    left, right, deepest, shallowest = rasters[0][1]
    shape = min(max((deepest - shallowest) / (right - left), 0.3), 1.7)
    columns = 3 if shape < 0.8 else -(-len(shown) // 2)
    count = -(-len(shown) // columns)
    figure = Figure((11, count * (9.6 / columns * shape + 0.35) + 0.5), layout="constrained")
    grid = figure.subplots(count, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, k, raster in zip(grid, shown, rasters, strict=False):
        image, row = draw_raster(axes, *raster, 1.0), result["candidates"][k]
        axes.set_title(row["name"], fontsize=9, **_emphasis(row, result))
    for x, z, radius in result["regions"]:
        grid[0].add_patch(Circle((1e3 * x, 1e3 * z), 1e3 * radius, fill=False, color="#f0e442"))
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[max(len(shown) - columns, 0) :]:
        axes.tick_params(labelbottom=True)
    add_scale(figure, image, list(grid))
    figure.supxlabel("Lateral (mm)", fontsize=10)
    figure.supylabel("Depth (mm)", fontsize=10)
    return figure


def _layouts(found: Findings, shown: Sequence[int]) -> Figure:
    figure = Figure((11, 0.7 + 0.25 * len(shown)), layout="constrained")
    axes, rows = figure.subplots(), [found.result["candidates"][k] for k in shown]
    for level, (k, row) in enumerate(zip(shown, rows, strict=True)):
        channels, colour = found.designs[k].array.channels, FAMILIES.get(row["family"], ("", GREY))
        axes.plot(channels, np.full(len(channels), level), "|", ms=9, mew=2.5, color=colour[1])
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows], fontsize=9)
    for label, row in zip(axes.get_yticklabels(), rows, strict=True):
        label.set(**_emphasis(row, found.result))
    axes.set(xlabel="Channel", ylim=(len(rows) - 0.5, -0.5))
    axes.spines[["top", "right", "left"]].set_visible(False)
    return figure


def _emphasis(row: Row, result: dict[str, Any]) -> dict[str, Any]:
    return (
        {"color": _CHOSEN, "fontweight": "bold"} if row["name"] == result["chosen"]["name"] else {}
    )


def _front(rivals: Sequence[Row], result: dict[str, Any]) -> Figure:
    pairs = [("dsp", "difference_db"), ("lut", "difference_db")]
    if result["regions"]:
        pairs.append(("width" if result["point"] else "beam_deg", "contrast_db"))
    figure = Figure((11, 3.8), layout="constrained")
    for axes, keys in zip(figure.subplots(1, len(pairs)), pairs, strict=True):
        for family, (label, colour) in FAMILIES.items():
            own = [row for row in rivals if row["family"] == family]
            _mark(axes, own, keys, label, s=22, color=colour, linewidths=0)
        front = [row for row in rivals if row["pareto"]]
        _mark(axes, front, keys, "Pareto front", s=70, facecolors="none", edgecolors="black")
        _mark(axes, [result["chosen"]], keys, "Chosen", s=220, marker="s", c="none", ec=_CHOSEN)
        axes.set(xlabel=COLUMNS[keys[0]][0], ylabel=COLUMNS[keys[1]][0])
        axes.locator_params(axis="x", nbins=5)
        axes.spines[["top", "right"]].set_visible(False)
    handles = axes.get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=8, fontsize=9, frameon=False)
    return figure


def _mark(axes: Axes, rows: Sequence[Row], keys: tuple[str, str], label: str, **style: Any) -> None:
    if rows:
        x, y = ([row[key] * COLUMNS[key][1] for row in rows] for key in keys)
        axes.scatter(x, y, label=label, **style)
