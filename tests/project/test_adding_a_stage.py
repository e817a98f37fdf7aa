"""The page on adding a stage, followed on a copy of the package."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cobafx
import manual
from places import ROOT
from tools import require

PAGE = ROOT / "docs" / "development" / "adding-a-stage.md"
DESIGN = "examples/verilog/design.toml"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copytree(Path(cobafx.__file__).parent, folder / "model" / "cobafx")  # and its kernels
    shutil.copytree(ROOT / "examples", folder / "examples")
    for block in manual.blocks(PAGE):
        if block.language != "sh":
            first, code = block.code.split("\n", 1)
            (folder / first.split()[1]).write_text(code)
    listing = folder / "model/cobafx/stages/datapath.py"
    text = listing.read_text().replace("= (Delay, Envelope)", "= (Delay, Envelope, Level)")
    imported = "from cobafx.stages.receiver.level import Level\nfrom cobafx.stages.product"
    listing.write_text(text.replace("from cobafx.stages.product", imported))
    return folder


def run(checkout, line, status=0):
    env = os.environ | {"PYTHONPATH": str(checkout / "model")}
    command = [sys.executable, "-m", *shlex.split(line)]
    done = subprocess.run(command, cwd=checkout, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_the_pages_commands_work(checkout):
    require("icarus")
    (commands,) = (block for block in manual.blocks(PAGE) if block.language == "sh")
    verdict, _, budget, resources = (run(checkout, line) for line in commands.code.splitlines())
    assert verdict.startswith("PASS") and "\nlevel " in resources
    assert "\n  level " in budget
    words = (checkout / "level-set" / f"{name}.hex" for name in ("output", "level"))
    output, level = (np.array([int(word, 16) for word in w.read_text().split()]) for w in words)
    signed = output - (output >> 10 << 11)  # s11/8, whose absolute value gets u8/5
    assert np.array_equal(level, np.rint(abs(signed) / 8))


def test_a_wrong_mode_of_the_new_stage_is_named(checkout):
    keys = f"{DESIGN} --set formats.level=u8"
    run(checkout, f"cobafx vectors {keys} -o right")
    run(checkout, f"cobafx rtl {keys} --set formats.level.rounding=floor -o wrong")
    sources = (checkout / "wrong" / "cobafx_receiver.f").read_text().split()
    (checkout / "wrong" / "dut.toml").write_text(f'top = "cobafx_receiver"\nsources = {sources}')
    line = f"cobafx verify {keys} --dut wrong/dut.toml --vectors right --sim {require('icarus')}"
    assert "rounding at the level is floor" in run(checkout, line, 1)


def test_a_stored_set_is_not_damaged_by_a_stage_that_its_design_lacks(checkout):
    stored = ROOT / "vectors" / "scobar"
    assert run(checkout, f"cobafx compare {stored} {stored / 'output.hex'}").startswith("PASS")
