"""The study that chooses an array for a budget of channels, and writes it as a design file."""

from typing import Any, Unpack

from cobafx.design.load import DesignLike, load_design
from cobafx.jobs.chosen import DESIGN_FILE, ChosenDesign
from cobafx.reports.array_study import write_array_report
from cobafx.reports.tables import write_csv
from cobafx.studies.array.candidates import full_design
from cobafx.studies.array.study import ArrayStudy, check_budget
from cobafx.studies.workload import Echoes, Workload
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json

_CHOSEN = ChosenDesign(b"# Array chosen by cobafx study array.\n")


def study_array(
    design: DesignLike, folder: StrPath, *, channels: int, **echoes: Unpack[Echoes]
) -> dict[str, Any]:
    """Choose the elements to wire, and their weights, on the echoes of the full array.

    Parameters
    ----------
    design : Design, path, str or dict
        Gives the full array's size, the rates, the filter and the formats.
    folder : path
        Gets design.toml, report.html, array.json and array.csv.
    channels : int
        The most elements that may be wired.
    **echoes
        The echoes to use: `scan`, or `phantom` and `transmit`. The search sees `lines` of them,
        and the others give the scores. Also the regions `cyst` and `background` as
        (x, z, radius), and the target `point` as (x, z), all in metres.

    Returns
    -------
    dict
        What array.json holds.

    Examples
    --------
    >>> design = cobafx.load_design("design.toml", changes={"array.elements": 7})
    >>> found = cobafx.study_array(design, "thinned", channels=5, scan="scan.toml")
    >>> cobafx.load_design("thinned/design.toml").lanes == found["chosen"]["channels"]
    True
    """
    design = load_design(design)
    check_budget(design, channels)
    _CHOSEN.check_folder(folder)
    lines = echoes.pop("lines", None)
    found = ArrayStudy(Workload(full_design(design), **echoes), int(channels), lines).run()
    with staged_folder(folder) as stage:
        (stage / DESIGN_FILE).write_bytes(_CHOSEN.content(found.chosen))
        (stage / "array.json").write_text(to_json(found.result), "utf-8")
        rows = found.result["candidates"]
        write_csv(stage / "array.csv", [{k: row[k] for k in row if k != "array"} for row in rows])
        write_array_report(stage / "report.html", found)
    return found.result
