"""A sweep's report, CSV and JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cobafx.design.design import Design
from cobafx.reports.page import write_page
from cobafx.reports.tables import write_csv
from cobafx.studies.sweep.scoring import quality_key
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json

FILES = PAGE, TABLE, DATA = "report.html", "sweep.csv", "sweep.json"
FRONT, OTHERS = "#c2410c", "#8fa3bd"
MAX_LABELS = 12

Points = Sequence[Mapping[str, Any]]

# A column's heading, factor and format.
_COLUMNS = {
    "sqnr_db": ("SQNR (dB)", 1, ".1f"),
    "system_sqnr_db": ("System SQNR (dB)", 1, ".1f"),
    "peak_error_db": ("Peak error (dB)", 1, ".1f"),
    "contrast_db": ("Contrast (dB)", 1, ".1f"),
    "width": ("Lateral width (mm)", 1e3, ".2f"),
    "overflows": ("Overflows", 1, ","),
    "clipped": ("Clipped inputs", 1, ","),
    "lut": ("LUT", 1, ","),
    "ff": ("FF", 1, ","),
    "dsp": ("DSP", 1, ","),
    "bram": ("BRAM", 1, ","),
}


def write_sweep(folder: StrPath, design: Design, result: Mapping[str, Any]) -> None:
    points = result["points"]
    valid = [point for point in points if point["error"] is None]
    columns = [key for key in _COLUMNS if any(point.get(key) is not None for point in valid)]
    front = sorted((point for point in valid if point["pareto"]), key=lambda p: p["lut"])
    notes: dict[str, list[int]] = {}
    for point in valid:
        for message in point["warnings"]:
            notes.setdefault(message, []).append(point["point"])
    with staged_folder(folder) as stage:
        (stage / DATA).write_text(to_json(result), encoding="utf-8")
        write_csv(stage / TABLE, [_csv_row(point) for point in points])
        write_page(
            stage / PAGE,
            "sweep.html",
            design=design,
            data=result["data"],
            scan_notes=result["scan_notes"],
            keys=list(points[0]["changes"]),
            headings=[_COLUMNS[key][0] for key in columns],
            front=[_row(point, columns) for point in front],
            valid=[_row(point, columns) for point in valid],
            invalid=[_row(point, []) for point in points if point["error"] is not None],
            families=sorted({point["family"] for point in valid}),
            notes=notes,
            system=quality_key(valid) != "sqnr_db",
            costs=_cost_figure(valid, columns) if valid else None,
            effects=_effect_figure(valid, list(result["grid"])) if valid else None,
        )


def _text(value: Any) -> str:
    return "unset" if value is None else value if isinstance(value, str) else json.dumps(value)


def _csv_row(point: Mapping[str, Any]) -> dict[str, Any]:
    changes = {
        k: _text(v) if isinstance(v, list | dict) else v for k, v in point["changes"].items()
    }
    rest = {key: value for key, value in point.items() if key != "changes"}
    return {"point": None} | changes | rest | {"warnings": "; ".join(point["warnings"])}


def _row(point: Mapping[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    def cell(key: str) -> str:
        value, (_, factor, style) = point[key], _COLUMNS[key]
        if value is None or math.isnan(value):
            return "none"
        if (key, value) in (("sqnr_db", math.inf), ("peak_error_db", -math.inf)):
            return "exact"
        return format(value * factor, style)

    settings = [_text(value) for value in point["changes"].values()]
    return {**point, "settings": settings, "cells": [cell(key) for key in columns]}


def _panels(count: int, across: int, **options: Any) -> tuple[Figure, list[Axes]]:
    across = min(count, across)
    down = math.ceil(count / across)
    figure = Figure(figsize=(max(3.7 * across, 6), 3.2 * down), layout="constrained")
    panels = list(figure.subplots(down, across, squeeze=False, **options).flat)
    for axes in panels[count:]:
        axes.remove()
    for axes in panels[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels[:count]


def _scatter(axes: Axes, points: Points, x: Sequence[float], key: str) -> None:
    for on, colour, label in ((False, OTHERS, "Other points"), (True, FRONT, "Pareto front")):
        chosen = [
            (at, point[key] * _COLUMNS[key][1])
            for at, point in zip(x, points, strict=True)
            if point["pareto"] == on and point[key] is not None and math.isfinite(point[key])
        ]
        axes.plot(*zip(*chosen, strict=True), "o", ms=4 + on, mew=0, color=colour, label=label)


def _cost_figure(points: Points, columns: Sequence[str]) -> Figure:
    quality = quality_key(points)
    third = ("lut", "peak_error_db") if quality == "sqnr_db" else ("bram", quality)
    pairs = [("lut", quality), ("dsp", quality), third]
    pairs += [("lut", key) for key in ("contrast_db", "width") if key in columns]
    figure, panels = _panels(len(pairs), 2 if len(pairs) == 4 else 3)
    for axes, (cost, key) in zip(panels, pairs, strict=True):
        _scatter(axes, points, [point[cost] for point in points], key)
        axes.set(xlabel=f"Estimated {_COLUMNS[cost][0]}s", ylabel=_COLUMNS[key][0])
        axes.locator_params(axis="x", nbins=5, integer=True)
    if panels[0].lines:
        figure.legend(handles=list(panels[0].lines), loc="outside upper center", ncols=2)
    return figure


def _effect_figure(points: Points, names: Sequence[str]) -> Figure:
    figure, panels = _panels(len(names), 3, sharey=True)
    quality = quality_key(points)
    for axes, name in zip(panels, names, strict=True):
        labels = [", ".join(_text(p["changes"][key]) for key in name.split(",")) for p in points]
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        _scatter(axes, points, [places[label] for label in labels], quality)
        shown = list(places)[:: math.ceil(len(places) / MAX_LABELS)]
        short = [label[:20].encode("ascii", "replace").decode() for label in shown]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if sum(map(len, short)) > 24 else {}
        axes.set_xticks([places[label] for label in shown], short, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(places) - 0.5)
        axes.set_xlabel(name.replace(",", ", "), parse_math=False)
    for axes in panels[::3]:
        axes.set_ylabel(_COLUMNS[quality][0])
    return figure
