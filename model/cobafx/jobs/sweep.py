"""`study sweep`: from a design and a grid to a report."""

import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from threadpoolctl import threadpool_limits

from cobafx import __version__
from cobafx.acquisition.scans.scan import Scan
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.reports.sweep import FILES, write_sweep
from cobafx.studies.sweep.cluster import connect, score_on_cluster
from cobafx.studies.sweep.grid import Grid, checked_grid, default_grid
from cobafx.studies.sweep.journal import open_journal
from cobafx.studies.sweep.scoring import identity, score_locally, sweep
from cobafx.studies.workload import Echoes, Workload
from cobafx.support.output import StrPath
from cobafx.support.plain_json import to_json
from cobafx.support.settings import Settings
from cobafx.support.threads import thread_count

VERSION = 1
MAX_JOBS = 1024


def study_sweep(
    design: DesignLike,
    grid: Grid | None,
    folder: StrPath,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    **echoes: Unpack[Echoes],
) -> dict[str, Any]:
    """Score every design of a grid, and mark the Pareto front.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    grid : dict or None
        The values of each key, such as ``{"array.a,array.b": [(4, 8), (8, 4)]}``. None varies
        the main word lengths.
    folder : path
        Gets report.html, sweep.json and sweep.csv. Points that it holds are not scored again.
    jobs : int, optional
        How many points are scored at once. By default it is one for each core.
    scheduler : str, optional
        The address of a Dask cluster to score on.
    **echoes
        The echoes: `scan`, or `phantom` and `transmit`; and `lines`. Also the regions `cyst` and
        `background` as (x, z, radius), and the target `point` as (x, z), all in metres.

    Returns
    -------
    dict
        What sweep.json holds.

    Examples
    --------
    >>> grid = {"formats.root": ["s6", "s8"]}
    >>> sweep = cobafx.study_sweep("design.toml", grid, "sweep", scan="scan.toml", lines=2)
    >>> len(sweep["points"])
    2
    """
    design = load_design(design)
    axes = checked_grid(design, default_grid(design) if grid is None else grid)
    if jobs is not None and scheduler is not None:
        raise InputError("a cluster's workers set their own threads; give jobs or a scheduler")
    given = Settings({"jobs": thread_count() if jobs is None else jobs}, ["jobs"])
    threads = given.integer("jobs", 1, MAX_JOBS)
    if scheduler is not None and isinstance(scan := echoes.get("scan"), Scan) and not scan.origin:
        raise InputError("workers read the scan themselves; give the path of a scan file")
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        stack.enter_context(threadpool_limits(1))  # the points are what runs in parallel
        workload = Workload(design, **echoes)
        journal = stack.enter_context(open_journal(Path(folder), identity(workload), FILES))
        scorer = (
            partial(score_locally, workload, threads)
            if client is None
            else partial(score_on_cluster, workload, client)
        )
        result = {
            "version": VERSION,
            "study": "sweep",
            "cobafx": __version__,
            "design": design.to_dict(),
            "data": {"name": workload.name, "sha256": workload.fingerprint, "lines": workload.lines}
            | {key: workload.options[key] for key in ("cyst", "background", "point")},
            "scan_notes": list(workload.scan.notes),
            "grid": axes,
            "points": sweep(design, axes, journal, scorer),
        }
        write_sweep(folder, design, result)
    return json.loads(to_json(result))
