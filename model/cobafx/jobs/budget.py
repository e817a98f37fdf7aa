"""The error budget of a design, written to a folder."""

from typing import Any, Unpack

from cobafx.design.load import DesignLike, load_design
from cobafx.reports.budget import write_budget_report
from cobafx.reports.tables import write_csv
from cobafx.studies.budget.measure import measure_budget
from cobafx.studies.workload import Echoes, Workload
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json


def study_budget(design: DesignLike, folder: StrPath, **echoes: Unpack[Echoes]) -> dict[str, Any]:
    """Measure and predict where a design's quantization error comes from.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    folder : path
        Gets report.html, budget.json and its tables as CSV.
    **echoes
        The echoes: `scan`, or `phantom` and `transmit`; and `lines`. Also the regions `cyst` and
        `background` as (x, z, radius), and the target `point` as (x, z), all in metres.

    Returns
    -------
    dict
        What budget.json holds. An infinite figure is a float here, and null in the file.

    Examples
    --------
    >>> budget = cobafx.study_budget("design.toml", "budget", scan="scan.toml", lines=2)
    >>> [row["point"] for row in budget["points"]]
    ['root', 'weight', 'sum', 'tap', 'output', 'all']
    """
    workload = Workload(load_design(design), **echoes)
    with staged_folder(folder) as stage:
        budget = measure_budget(workload)
        (stage / "budget.json").write_text(to_json(budget), encoding="utf-8")
        points = [row | {"flags": " ".join(row["flags"])} for row in budget["points"]]
        write_csv(stage / "budget.csv", points)
        for table in ("ranges", "bias", "levels", "depths", "filter", "delays", "pixels"):
            if table in budget:
                write_csv(stage / f"budget_{table}.csv", budget[table])
        write_budget_report(stage / "report.html", workload.design, budget)
    return budget
