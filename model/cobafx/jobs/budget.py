"""The error budget of a design, written to a folder."""

from collections.abc import Sequence
from typing import Any, Literal

from cobafx.acquisition.scan import ScanLike
from cobafx.design.load import DesignLike
from cobafx.reports.budget import write_budget_report
from cobafx.reports.tables import write_csv
from cobafx.studies.budget import measure_budget
from cobafx.studies.workload import Workload
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json


def study_budget(
    design: DesignLike,
    folder: StrPath,
    *,
    scan: ScanLike | None = None,
    phantom: str | None = None,
    lines: int | Literal["all"] | None = None,
    cyst: Sequence[float] | None = None,
    background: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
) -> dict[str, Any]:
    """Write report.html, budget.json and its tables as CSV, and return the JSON's content.

    A figure that is infinite or undefined is a float here, and null in the file.
    """
    workload = Workload(
        design, scan, phantom=phantom, lines=lines, cyst=cyst, background=background, point=point
    )
    with staged_folder(folder) as stage:
        budget = measure_budget(workload)
        (stage / "budget.json").write_text(to_json(budget), encoding="utf-8")
        points = [row | {"flags": " ".join(row["flags"])} for row in budget["points"]]
        write_csv(stage / "budget.csv", points)
        for table in ("ranges", "bias", "levels", "depths", "filter"):
            write_csv(stage / f"budget_{table}.csv", budget[table])
        write_budget_report(stage / "report.html", workload.design, budget)
    return budget
