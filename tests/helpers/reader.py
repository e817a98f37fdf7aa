"""Follows a page of the manual in the current folder, as its reader would."""

import ast
import contextlib
import inspect
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import cobafx
import stand_ins
from cobafx.cli import build_parser, main
from cobafx.verification.dut import load_dut
from cobafx.verification.simulators.verilator import find_verilator
from manual import ROOT
from tools import require, require_yosys

EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
SIMULATORS = {"iverilog": "icarus", "vvp": "icarus", "ghdl": "ghdl"}
# They change the machine. CI's own script and tests/project/test_packaging.py do the same for real.
INSTALLS = re.compile(
    r"(\S*/)?(pipx?|git|sudo|apt|apt-get|brew|source|\.|python\S* -m (pip|venv)) "
)


class Reader:
    """Checks every block, and runs those that it may. A `patient` one runs the slow ones too."""

    def __init__(self, patient):
        self.patient, self.names = patient, {}

    def follow(self, block):
        runs = block.marker != "parse only" and (self.patient or block.marker != "slow")
        try:
            getattr(self, block.language)(block, runs)
        except (Exception, SystemExit) as error:
            error.add_note(f"in the block at {block.where}")
            raise

    def python(self, block, runs):
        check_calls(ast.parse(block.code))
        if runs:
            stand_ins.provide(block.code)
            exec(compile(block.code, block.where, "exec"), self.names)

    def systemverilog(self, block, runs):
        assert not runs, "a block of HDL needs a test of its own, and the mark that says so"

    def toml(self, block, runs):
        """A first line such as `# dut.toml` is the name to save it under."""
        table = tomllib.loads(block.code)
        kind, named = stand_ins.kind_of(table), re.match(r"# (\S+\.toml)$", block.code, re.M)
        if named:
            Path(named[1]).write_text(block.code, "utf-8")
        if runs:
            load = {"dut": load_dut, "scan": read_scan, "design": cobafx.load_design}[kind]
            load(named[1] if named else stand_ins.completed(kind, table))

    def sh(self, block, runs):
        subprocess.run(["bash", "-n"], input=block.code, text=True, check=True)
        lines, printed = commands(block), []
        for line in lines:
            if check_command(line) and runs and (self.patient or not is_slow(line)):
                stand_ins.provide(line)
                status, text = execute(line)
                fails = line is lines[-1] and (block.marker or "").startswith("exits")
                assert status == (int(block.marker[-1]) if fails else 0), f"{line}\n{text}"
                printed.append(text)
        if len(printed) == len(lines):
            check_shown(block.shown, "".join(printed))


def commands(block):
    lines = block.code.replace("\\\n", " ").splitlines()
    return [line for line in lines if shlex.split(line, comments=True)]


def is_slow(line):
    """Simulation, synthesis, the paper and the choice of an array."""
    return re.match(r"cobafx (run|verify|reproduce|study array|synth(?!.*--estimate))\b", line)


def has_slow_parts(blocks):
    shell = [b for b in blocks if b.language == "sh" and b.marker != "parse only"]
    slow = any(is_slow(line) for block in shell for line in commands(block))
    return slow or any(block.marker == "slow" for block in blocks)


def check_command(line):
    """Check what can be without running it, and say whether it is one to run.

    One with an address in it never is.
    """
    program, *arguments = shlex.split(line, comments=True)
    for extras in re.findall(r"(?:cobafx|\.)\[([\w,]+)\]", line):
        assert set(extras.split(",")) <= set(EXTRAS), line
    if Path(program).name == "cobafx":
        parse(arguments)
    elif program == "make":
        subprocess.run(["make", "-n", *arguments], cwd=ROOT, check=True, capture_output=True)
    return program != "make" and not INSTALLS.match(line) and "://" not in line


def parse(arguments):
    ends = [k for k, word in enumerate(arguments) if word in (">", "|", "&&")]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            build_parser().parse_args(arguments[: min(ends, default=None)])
    except SystemExit as stop:
        assert stop.code == 0, f"cobafx refuses {arguments}"


def execute(line):
    program, *arguments = shlex.split(line, comments=True)
    if program in SIMULATORS:
        require(SIMULATORS[program])
    if arguments[:1] == ["synth"] and is_slow(line):
        require_yosys()
    if program == "cd":
        os.chdir(*arguments)
        return 0, ""
    if program == "cobafx" and not {">", "|", "&&", "--help", "--version"} & set(arguments):
        with contextlib.redirect_stdout(text := io.StringIO()), contextlib.redirect_stderr(text):
            return main(arguments), text.getvalue()
    return in_a_shell(line, with_verilator=program in ("verilator", "fusesoc"))


def in_a_shell(line, with_verilator):
    with tempfile.TemporaryDirectory() as own:
        env = os.environ | {f"XDG_{kind}_HOME": own for kind in ("CONFIG", "DATA")}
        if with_verilator:
            require("verilator")
            verilator = find_verilator()
            Path(own, "verilator").symlink_to(verilator.program)
            env |= verilator.env | {"XDG_CACHE_HOME": own}
        env["PATH"] = os.pathsep.join([own, str(Path(sys.executable).parent), env["PATH"]])
        command = ["bash", "-e", "-o", "pipefail", "-c", line]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout + done.stderr


def check_shown(shown, printed):
    """Each line shown must be printed, in that order. `...` stands for anything."""
    lines = iter(printed.splitlines())
    for line in filter(str.strip, shown.splitlines()):
        pattern = ".*".join(map(re.escape, line.strip().split("...")))
        assert any(re.fullmatch(pattern, other.strip()) for other in lines), (
            f"{line!r} is not in\n{printed}"
        )


def check_calls(tree):
    """Every `cobafx.name(...)` is public, and takes those arguments."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(ast.Name("cobafx"), name), positional, keywords):
                keywords = {keyword.arg: None for keyword in keywords if keyword.arg}
                inspect.signature(getattr(cobafx, name)).bind_partial(*positional, **keywords)


def read_scan(path):
    scan = cobafx.load_scan(path)
    design = {
        "array": {"method": "das", "elements": 3},
        "signal": {"kind": "iq", "fs": scan.f0, "f0": scan.f0},
    }
    front = cobafx.FrontEnd(design, scan)
    assert front.codes(front.lines // 2).any()
