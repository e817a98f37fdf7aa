"""The study that finds the cheapest word lengths, and writes them as a design file."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from cobafx.design.load import DesignLike, load_design
from cobafx.jobs.chosen import DESIGN_FILE, ChosenDesign
from cobafx.reports.optimize import write_optimize_report
from cobafx.reports.tables import write_csv
from cobafx.studies.optimize.optimizer import Limits, Optimizer
from cobafx.studies.workload import Echoes, Workload
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json

_CHOSEN = ChosenDesign(b"# Formats chosen by cobafx study optimize.\n")


def study_optimize(
    design: DesignLike,
    folder: StrPath,
    *,
    min_sqnr: float | None = None,
    max_contrast_loss: float | None = None,
    max_width_change: float | None = None,
    min_system_sqnr: float | None = None,
    cost: str = "bits",
    widths: Mapping[str, Sequence[int]] | None = None,
    headroom: int | None = None,
    **echoes: Unpack[Echoes],
) -> dict[str, Any]:
    """Search for the cheapest formats that keep within some limits.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    folder : path
        Gets design.toml, report.html, optimize.json and optimize.csv.
    min_sqnr : float, optional
        The least SQNR on the whole scan, in dB.
    max_contrast_loss : float, optional
        The most that the contrast ratio may move either way, in dB.
    max_width_change : float, optional
        The most that the lateral width may move either way, in per cent.
    min_system_sqnr : float, optional
        With ``[delay]``: the least SQNR with the delays' error too. Taps and phases then vary.
    cost : str
        Either ``"bits"`` or ``"resources"``.
    widths : dict, optional
        The widths to try for each word, such as ``{"root": range(8, 19)}``.
    headroom : int, optional
        Size the stages after the root to their measured peaks, plus this many bits.
    **echoes
        The echoes: `scan`, or `phantom` and `transmit`; and `lines`. Also the regions `cyst` and
        `background` as (x, z, radius), and the target `point` as (x, z), all in metres.

    Returns
    -------
    dict
        What optimize.json holds.

    Examples
    --------
    >>> echoes = {"scan": "scan.toml", "lines": 2}
    >>> cobafx.study_optimize("design.toml", "best", min_sqnr=30, **echoes)["met"]
    True
    """
    limits = Limits(min_sqnr, max_contrast_loss, max_width_change, min_system_sqnr)
    _CHOSEN.check_folder(folder)
    workload = Workload(load_design(design), **echoes)
    result, best = Optimizer(workload, limits, cost, widths or {}, headroom).run()
    with staged_folder(folder) as stage:
        if best:
            (stage / DESIGN_FILE).write_bytes(_CHOSEN.content(best))
        (stage / "optimize.json").write_text(to_json(result), "utf-8")
        write_csv(stage / "optimize.csv", result["trials"])
        write_optimize_report(stage / "report.html", workload.design, result)
    return result
