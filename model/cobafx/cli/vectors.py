"""Writing golden vectors."""

from argparse import Namespace

from cobafx.cli.common import (
    Commands,
    Outcome,
    add_command,
    add_design,
    add_lines,
    add_output,
    add_scan,
    design_of,
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "vectors", _vectors, "write a golden vector set")
    add_design(parser)
    add_scan(parser, "its lines follow the default stimulus")
    add_lines(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the stimulus (default: 0)")
    add_output(parser)


def _vectors(arguments: Namespace) -> Outcome:
    from cobafx.vectors.write import write_vectors

    options = {"scan": arguments.scan, "lines": arguments.lines, "seed": arguments.seed}
    vectors = write_vectors(design_of(arguments), arguments.output, **options)
    lines = len(vectors.lengths)
    return Outcome(
        {"samples": vectors.samples, "lines": lines},
        f"{vectors.samples:,} samples in {lines:,} lines\nwrote {arguments.output}",
    )
