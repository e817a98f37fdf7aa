"""The paper's figures and numbers."""

from argparse import Namespace

from cobafx.cli.common import Commands, Outcome, add_command, add_output


def register(commands: Commands) -> None:
    summary = "the paper's figures and numbers, from simulated scans (a few minutes)"
    add_output(add_command(commands, "reproduce", _reproduce, summary))


def _reproduce(arguments: Namespace) -> Outcome:
    from cobafx.jobs.reproduce import reproduce

    summary = reproduce(arguments.output)
    rows = [
        (f"{row['method']} elements, of {row['elements']}", row["paper"], row["measured"])
        for row in summary["elements"]
    ]
    rows += [
        (f"{method} contrast ratio (dB)", f"{row['paper_cr_db']:.1f}", f"{row['cr_db']:.1f}")
        for method, row in summary["contrast"].items()
        if row["paper_cr_db"] is not None
    ]
    lines = ["{:<28}{:>7}{:>10}".format(*row) for row in [("", "paper", "measured"), *rows]]
    lines += [
        f"not reproduced: {finding['claim']}. {finding['evidence']}"
        for finding in summary["findings"]
        if not finding["holds"]
    ]
    return Outcome(summary, "\n".join([*lines, f"report: {arguments.output / 'report.html'}"]))
