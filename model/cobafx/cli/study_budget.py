"""Finding where the error comes from."""

import math
from argparse import Namespace

from cobafx.cli.common import Commands, Outcome, add_command, design_of
from cobafx.cli.study import add_workload, workload_options


def register(studies: Commands) -> None:
    add_workload(add_command(studies, "budget", _budget, "where the error comes from"))


def _budget(arguments: Namespace) -> Outcome:
    from cobafx.jobs.budget import study_budget

    budget = study_budget(design_of(arguments), arguments.output, **workload_options(arguments))
    room = max(8, *(len(row["point"]) for row in [*budget["points"], *budget.get("delays", ())]))
    lines = [
        *budget["scan_notes"],
        f"SQNR {budget['sqnr_db']:.1f} dB on {len(budget['lines'])} lines of {budget['scan']}; "
        f"the input's own is {budget['input_sqnr_db']:.1f} dB",
        "Error at the output, in dB over the signal:",
        f"  {'point':{room}} {'format':8} {'measured':>9} {'predicted':>9}  model in doubt",
    ]
    for row in budget["points"]:
        both = (row[key] for key in ("measured_db", "predicted_db"))
        cells = " ".join(f"{v:9.1f}" if math.isfinite(v) else f"{'none':>9}" for v in both)
        flags = ", ".join(row["flags"])
        lines.append(f"  {row['point']:{room}} {row['format']:8} {cells}  {flags}".rstrip())
    if "delays" in budget:
        lines.append("With the delays, against floating point throughout:")
    for row in budget.get("delays", ()):
        level = f"{row['measured_db']:9.1f}" if math.isfinite(row["measured_db"]) else "     none"
        lines.append(f"  {row['point']:{room}} {row['format']:8} {level}")
    if "pixels" in budget:
        lines.append("Error of the pixels, in grey levels (RMS and worst):")
    for row in budget.get("pixels", ()):
        levels = (f"{row[key]:9.2f}" for key in ("rms_levels", "worst_levels"))
        lines.append(f"  {row['point']:{room}} {row['format']:8} {' '.join(levels)}")
    lines.append(f"Report: {arguments.output / 'report.html'}")
    return Outcome(budget, "\n".join(lines))
