"""Scoring a grid of designs."""

from argparse import Namespace

from cobafx.cli.common import Commands, Outcome, add_command, design_of
from cobafx.cli.study import add_workload, workload_options
from cobafx.errors import InputError, warn


def register(studies: Commands) -> None:
    summary = "score a grid of designs and find the Pareto front; run it again to resume"
    parser = add_command(studies, "sweep", _sweep, summary)
    add_workload(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=V1,V2",
        help="values or ranges of a design key, such as formats.root=s8..s16 or "
        "filter.taps=33..97:16; tie keys as in 'array.a,array.b=[4,8],[8,4]'; may be repeated "
        "(default: the main word lengths, or with [delay] its taps and phases)",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="points at once (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="score on this Dask cluster")


def _sweep(arguments: Namespace) -> Outcome:
    from cobafx.jobs.sweep import study_sweep
    from cobafx.studies.sweep.grid import parse_grid

    result = study_sweep(
        design_of(arguments),
        parse_grid(arguments.vary) or None,
        arguments.output,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        **workload_options(arguments),
    )
    points, report = result["points"], arguments.output / "report.html"
    errors = [point["error"] for point in points if point["error"]]
    if len(errors) == len(points):
        raise InputError(f"no point is valid, as {report} shows; the first: {errors[0]}")
    if errors:
        warn(f"{len(errors):,} of the points cannot be scored; the first: {errors[0]}")
    if warned := [point["warnings"][0] for point in points if point["warnings"]]:
        warn(f"{len(warned):,} of the points have warnings; the first: {warned[0]}")
    text = (
        f"Scored {len(points) - len(errors):,} of {len(points):,} points on "
        f"{len(result['data']['lines'])} lines of {result['data']['name']}; "
        f"{sum(point['pareto'] for point in points):,} on the Pareto front\nReport: {report}"
    )
    return Outcome(result, "\n".join([*result["scan_notes"], text]))
