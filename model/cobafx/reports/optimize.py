"""The report of a search for word lengths."""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cobafx.design.design import Design
from cobafx.reports.arrays import COLOURS, GREY
from cobafx.reports.page import write_page
from cobafx.support.output import StrPath

UNITS = {"bits": "Total bits", "resources": "Estimated resources (LUT equivalents)"}


def write_optimize_report(path: StrPath, design: Design, result: dict[str, Any]) -> None:
    names = {"best": "Cheapest found", "single_length": "Best single length", "widest": "Widest"}
    shown = {title: result[key] for key, title in names.items() if result[key]}
    quality = "sqnr" if result["limits"]["min_system_sqnr"] is None else "system_sqnr"
    write_page(
        path,
        "optimize.html",
        design=design,
        result=result,
        shown=shown,
        unit=UNITS[result["cost_unit"]],
        quality=f"{quality}_db",
        asked=result[f"searched_min_{quality}"],
        figure=_figure(result, shown, quality),
    )


def _figure(result: dict[str, Any], shown: dict[str, Any], quality: str) -> Figure:
    key, name = f"{quality}_db", "SQNR" if quality == "sqnr" else "System SQNR"
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    words, trials = figure.subplots(1, 2, width_ratios=(2, 3))
    # Trials with one word alone narrowed lie far to the right, and would squeeze the rest.
    dearest = 1.25 * max(choice["cost"] for choice in shown.values())
    tried = [t for t in result["trials"] if math.isfinite(t.get(key, math.nan))]
    tried = [trial for trial in tried if trial["cost"] <= dearest]
    costs, scores = ([trial[column] for trial in tried] for column in ("cost", key))
    trials.scatter(costs, scores, 9, GREY, label="Tried")
    for index, (title, choice) in enumerate(shown.items()):
        widths = [int(text[1:].partition("/")[0]) for text in choice["formats"].values()]
        places = [k + 0.4 * index - 0.2 * (len(shown) - 1) for k in range(len(widths))]
        words.bar_label(words.bar(places, widths, 0.38, color=COLOURS[index]), fontsize=8)
        words.set_xticks(range(len(widths)), list(choice["formats"]))
        trials.scatter(choice["cost"], choice["searched"][key], 50, COLOURS[index], label=title)
    if (limit := result[f"searched_min_{quality}"]) is not None:
        trials.axhline(limit, color="black", linewidth=0.8, label="Asked of these lines")
    words.set_ylabel("Bits")
    words.yaxis.set_major_locator(MaxNLocator(integer=True))
    trials.set(xlabel=UNITS[result["cost_unit"]], ylabel=f"{name} on the searched lines (dB)")
    trials.legend(fontsize=8, loc="lower right")
    for axes in (words, trials):
        axes.spines[["top", "right"]].set_visible(False)
    return figure
