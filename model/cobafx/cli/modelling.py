"""Commands that run the model alone."""

from argparse import Namespace
from pathlib import Path

from cobafx.cli.common import (
    Commands,
    Outcome,
    add_command,
    add_design,
    add_output,
    add_scan,
    design_of,
    listed,
    scan_of,
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "model", _model, "input codes to each stage's codes")
    add_design(parser)
    parser.add_argument(
        "input", type=Path, metavar="IN.npy", help="codes as (line, sample, lane[, I and Q])"
    )
    each = "with [delay]: one for all lines, or one each, as in --angle=-10,20 (default: 0)"
    parser.add_argument("--angle", metavar="DEG", help=each)
    parser.add_argument("--origin", metavar="X", help="likewise, in metres or with a unit")
    add_output(parser, "OUT.npz")

    parser = add_command(commands, "image", _image, "float and fixed-point pictures of a scan")
    add_design(parser)
    add_scan(parser, "default: simulated point targets")
    add_output(parser)


def _model(arguments: Namespace) -> Outcome:
    from cobafx.jobs.model import model_file

    typed = {key: getattr(arguments, key) for key in ("angle", "origin")}
    steering = {key: listed(text) for key, text in typed.items() if text is not None}
    result = model_file(design_of(arguments), arguments.input, arguments.output, steering)
    text = f"{result['samples']:,} samples, {_quality(result)}\nwrote {arguments.output}"
    return Outcome(result, text)


def _image(arguments: Namespace) -> Outcome:
    from cobafx.imaging.image import form_image
    from cobafx.reports.pictures import write_image

    design = design_of(arguments)
    image = form_image(design, scan_of(arguments))
    write_image(design, image, arguments.output)
    result = image.summary()
    size = f"{result['lines']} lines of {result['samples_per_line']:,} samples"
    head = "\n".join([str(design), *image.scan_notes])
    return Outcome(result, f"{head}\n{size}, {_quality(result)}\nwrote {arguments.output}")


def _quality(result: dict) -> str:
    system = (
        f" ({result['system_sqnr_db']:.1f} dB with the delays)"
        if "system_sqnr_db" in result
        else ""
    )
    return (
        f"SQNR {result['sqnr_db']:.1f} dB{system}, {sum(result['overflows'].values()):,} overflows"
    )
