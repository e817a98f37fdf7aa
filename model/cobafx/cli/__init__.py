"""The command line. Each command imports the library only when it runs, so help is instant."""

import argparse
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from cobafx import __version__
from cobafx.errors import CobafxError, CobafxWarning
from cobafx.support.plain_json import to_json

GOOD, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
GROUPS = (
    "run",
    "array",
    "modelling",
    "vectors",
    "verify",
    "compare",
    "hardware",
    "study",
    "paper",
)  # in the order of the help


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cobafx",
        description="Bit-accurate model and FPGA verification kit for convolutional beamforming.",
        epilog="Exit status: 0 good, 1 the hardware or a target failed, 2 bad input or no tool.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cobafx {__version__}")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for group in GROUPS:
        import_module(f"cobafx.cli.{group}").register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    # Being terminated unwinds like Ctrl-C, which stops simulators and removes partial output.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            _print_warnings_plainly()
            outcome = arguments.execute(arguments)
    except (CobafxError, OSError) as error:
        return _stop(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _stop("error: out of memory; use fewer lines, samples or elements", BAD_INPUT)
    except KeyboardInterrupt:
        return _stop("interrupted", INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous)
    sys.stdout.write(to_json(outcome.data) if arguments.json else f"{outcome.text}\n")
    return GOOD if outcome.good else FAILED


def _stop(message: str, status: int) -> int:
    print(f"cobafx: {message}", file=sys.stderr)
    return status


def _print_warnings_plainly() -> None:
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"cobafx: warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", CobafxWarning)
    warnings.showwarning = show
