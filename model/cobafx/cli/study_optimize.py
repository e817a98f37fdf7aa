"""Finding the cheapest word lengths."""

import re
from argparse import Namespace
from typing import Any

from cobafx.cli.common import Commands, Outcome, add_command, design_of
from cobafx.cli.study import add_workload, workload_options
from cobafx.errors import InputError


def register(studies: Commands) -> None:
    parser = add_command(studies, "optimize", _optimize, "the cheapest formats within limits")
    add_workload(parser)
    add = parser.add_argument
    add("--min-sqnr", type=float, metavar="DB", help="on the whole scan")
    add("--max-contrast-loss", type=float, metavar="DB", help="against the float image")
    add("--max-width-change", type=float, metavar="PERCENT", help="of the -6 dB lateral width")
    add("--min-system-sqnr", type=float, metavar="DB", help="with [delay]: sizes its interpolator")
    add("--cost", default="bits", help="bits (the default), or estimated resources")
    add("--widths", action="append", default=[], metavar="WORD=A..B", help="the widths to try")
    add("--headroom", type=int, metavar="BITS", help="size to the measured range; may overflow")


def _optimize(arguments: Namespace) -> Outcome:
    from cobafx.jobs.chosen import DESIGN_FILE
    from cobafx.jobs.optimize import study_optimize

    names = (
        "min_sqnr",
        "min_system_sqnr",
        "max_contrast_loss",
        "max_width_change",
        "cost",
        "headroom",
    )
    options = {name: getattr(arguments, name) for name in names} | workload_options(arguments)
    options["widths"] = dict(map(_widths, arguments.widths))
    result = study_optimize(design_of(arguments), arguments.output, **options)
    titles = {"best": "cheapest", "single_length": "one length", "widest": "widest"}
    lines = [*result["scan_notes"]]
    lines += [f"{title}: {_line(result[key])}" for key, title in titles.items() if result[key]]
    if not result["met"]:
        lines.append("no formats meet the limits; relax one, or allow wider words")
    else:
        if risks := result["best"]["can_overflow"]:
            lines.append(f"sized to the measured range, so these can overflow: {', '.join(risks)}")
        lines.append(f"wrote {arguments.output / DESIGN_FILE}")
    return Outcome(
        result, "\n".join([*lines, f"report: {arguments.output / 'report.html'}"]), result["met"]
    )


def _widths(text: str) -> tuple[str, range]:
    if not (match := re.fullmatch(r"\s*([\w.]+)\s*=\s*(\d{1,3})(?:\.\.(\d{1,3}))?\s*", text)):
        raise InputError(f"--widths cannot be {text!r}; write it as in sum=16..24, or tap=18")
    return match[1].lower(), range(int(match[2]), int(match[3] or match[2]) + 1)


def _line(choice: dict[str, Any]) -> str:
    formats = ", ".join(f"{name} {word}" for name, word in choice["formats"].items())
    formats += "".join(f", {key} {bits}" for key, bits in choice.get("root_precision", {}).items())
    formats += "".join(f", delay.{key} {size}" for key, size in choice.get("delay", {}).items())
    scores = ", ".join(
        f"{choice[key]['sqnr_db']:.1f} dB {key.replace('_', ' ')}"
        for key in ("whole", "searched", "held_out")
        if choice[key]
    )
    if system := choice["whole"].get("system_sqnr_db"):
        scores += f"; with the delays {system:.1f} dB"
    cost = "{bits} bits, about {lut:,} LUT and {dsp:,} DSP".format_map(choice)
    return f"{formats}\n  {cost}; SQNR {scores}"
