"""The sensitivity study as a figure, and as conclusions worked out from its rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cobafx.paper.findings import SAME_DB
from cobafx.paper.sensitivity import Row, Sensitivity
from cobafx.reports.arrays import COLOURS, GREY

DAS, COBA, SCOBA, SCOBAR = range(4)
MARKERS = "osD^"


def sensitivity_section(result: Sensitivity) -> dict[str, Any]:
    """What _sensitivity.html takes as `sensitivity`."""
    return {
        "methods": [method.upper() for method in result.methods],
        "rows": result.rows,
        "conclusions": conclusions(result),
        "figure": sensitivity_figure(result),
    }


def sensitivity_figure(result: Sensitivity) -> Figure:
    figure = Figure(figsize=(11, 1.3 + 0.27 * len(result.rows)), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True, width_ratios=(4, 3, 2))
    ratios = np.array([row.contrast_db for row in result.rows])
    widths = np.array([row.width_mm or [np.nan] * ratios.shape[1] for row in result.rows])
    shown = {
        "Contrast ratio (dB)": ratios,
        "Contrast lost against DAS (dB)": ratios - ratios[:, :1],
        "\N{MINUS SIGN}6 dB width over DAS's": widths / widths[:, :1],
    }
    places = np.arange(len(result.rows))
    for axes, (label, values), level in zip(panels, shown.items(), (None, 0, 1), strict=True):
        for k, method in enumerate(result.methods):
            if k == DAS and level is not None:
                axes.axvline(level, color=COLOURS[k], linewidth=1.2)
            else:
                style = {"color": COLOURS[k], "markersize": 5, "label": method.upper()}
                axes.plot(values[:, k], places + 0.1 * (k - 1.5), MARKERS[k], **style)
        axes.set_xlabel(f"{label}\nleft is better")
        axes.grid(color=GREY, linewidth=0.4)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(places, [row.change for row in result.rows])
    panels[0].set_ylim(len(places) - 0.5, -0.5)
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(result.methods), frameon=False)
    return figure


def conclusions(result: Sensitivity) -> list[str]:
    """Sentences from the whole study. Every figure and every ranking in them is measured."""
    base, rows = result["baseline"], result.rows
    seeds = np.ptp([result[k].contrast_db for k in ("baseline", "seed_1", "seed_2")], axis=0)
    regions = [result[k] for k in ("small_region", "large_region", "shallow_region")]
    cysts = [result["small_cyst"], result["large_cyst"]]
    levers = [result[k] for k in ("hann", "focused", "fine_pitch", "intrinsic")]
    equal = [row.change for row in rows if max(_loss(row, SCOBA), _loss(row, SCOBAR)) <= SAME_DB]
    real, analytic = (_narrowing(result[k]) for k in ("baseline", "analytic"))
    return [
        f"Against DAS, COBA's contrast ratio is {_span(_loss(row, COBA) for row in rows)} over "
        f"all {len(rows)} set-ups (negative is better).",
        f"In the baseline, SCOBA's is {_loss(base, SCOBA):+.1f} dB and SCOBAR's "
        f"{_loss(base, SCOBAR):+.1f} dB against DAS. Another speckle seed moves a figure by up to "
        f"{seeds.max():.1f} dB.",
        "One change at a time leaves SCOBA and SCOBAR, against DAS, at: "
        + "; ".join(
            f"{_loss(row, SCOBA):+.1f} and {_loss(row, SCOBAR):+.1f} dB ({row.change})"
            for row in levers
        )
        + ".",
        f"Both sparse arrays come within {SAME_DB:g} dB of DAS, or beat it, "
        + (f"in these set-ups only: {'; '.join(equal)}." if equal else "in none of the set-ups."),
        f"The cyst's size moves DAS's own figure by {_span(_moved(base, cysts))}, and the regions "
        f"by {_span(_moved(base, regions))}, so a contrast ratio cannot be compared without them.",
        f"At the focus, COBA's \N{MINUS SIGN}6 dB width is {real:.0%} of DAS's on real RF and "
        f"{analytic:.0%} on the analytic signal.",
    ]


def _loss(row: Row, method: int) -> float:
    return row.contrast_db[method] - row.contrast_db[DAS]


def _moved(base: Row, rows: Iterable[Row]) -> list[float]:
    return [row.contrast_db[DAS] - base.contrast_db[DAS] for row in rows]


def _narrowing(row: Row) -> float:
    return row.width_mm[COBA] / row.width_mm[DAS] if row.width_mm else np.nan


def _span(decibels: Iterable[float]) -> str:
    low, *_, high = sorted(decibels)
    return f"{low:+.1f} to {high:+.1f} dB"
