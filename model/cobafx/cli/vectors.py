"""Writing golden vectors."""

from argparse import BooleanOptionalAction, Namespace

from cobafx.cli.common import (
    Commands,
    Outcome,
    add_command,
    add_design,
    add_lines,
    add_output,
    add_scan,
    design_of,
    scan_of,
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "vectors", _vectors, "write a golden vector set")
    add_design(parser)
    add_scan(parser, "its lines follow the default stimulus")
    add_lines(parser)
    parser.add_argument(
        "--stage",
        default="receiver",
        help="by default the whole core; or one such as chain, root or delay",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the stimulus (default: 0)")
    parser.add_argument(
        "--exhaustive-bits",
        type=int,
        default=16,
        metavar="N",
        help="sweep every code of an input up to this wide (I and Q together), else the root's "
        "boundaries (default: 16)",
    )
    parser.add_argument(
        "--max-samples", type=int, metavar="N", help="the best set that fits a buffer or a ROM"
    )
    parser.add_argument(
        "--pair-files",
        action=BooleanOptionalAction,
        help="write the rounded product of each pair (default: unless that takes over 4 GiB)",
    )
    parser.add_argument(
        "--export",
        action="append",
        metavar="NAME[,NAME...]",
        help="also write, each into a subfolder: all, or some of readmemh, coe, fir-coe, mif, "
        "rom, textio, csv, npz, mat, c, sv-package, vhdl-package, sv-bench, vhdl-bench",
    )
    add_output(parser)


def _vectors(arguments: Namespace) -> Outcome:
    from cobafx.exports.export import chosen_formats
    from cobafx.jobs.vectors import publish_vectors

    formats = (
        chosen_formats(",".join(arguments.export), arguments.stage) if arguments.export else []
    )
    scan = scan_of(arguments)
    options = {"scan": scan, "lines": arguments.lines, "seed": arguments.seed}
    options |= {"max_samples": arguments.max_samples, "pair_files": arguments.pair_files}
    options |= {"exhaustive_bits": arguments.exhaustive_bits, "stage": arguments.stage}
    lengths, coverage = publish_vectors(design_of(arguments), arguments.output, formats, **options)
    exported = f", with the subfolders {', '.join(formats)}" if formats else ""
    samples, lines = sum(lengths), len(lengths)
    notes = list(scan.notes) if scan else []
    head = "".join(f"{note}\n" for note in notes)
    return Outcome(
        {
            "samples": samples,
            "lines": lines,
            "exports": formats,
            "coverage": coverage.counts,
            "faults": coverage.fault_counts,
        }
        | ({"scan_notes": notes} if scan else {}),
        f"{head}{samples:,} samples in {lines:,} lines\n{coverage}\n"
        f"wrote {arguments.output}{exported}",
    )
