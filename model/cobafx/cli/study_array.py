"""Choosing the array for a budget of channels."""

from argparse import Namespace

from cobafx.cli.common import Commands, Outcome, add_command, design_of
from cobafx.cli.study import add_workload, workload_options


def register(studies: Commands) -> None:
    parser = add_command(studies, "array", _array, "the best array for a budget of channels")
    add_workload(parser, searches=True)
    parser.add_argument(
        "--channels", type=int, required=True, metavar="N", help="the most elements to wire"
    )


def _array(arguments: Namespace) -> Outcome:
    from cobafx.jobs.array_study import study_array
    from cobafx.jobs.chosen import DESIGN_FILE
    from cobafx.reports.array_study import summary

    folder, options = arguments.output, workload_options(arguments)
    result = study_array(design_of(arguments), folder, channels=arguments.channels, **options)
    files = [f"wrote {folder / DESIGN_FILE}", f"report: {folder / 'report.html'}"]
    return Outcome(result, "\n".join([*result["scan_notes"], *summary(result), *files]))
