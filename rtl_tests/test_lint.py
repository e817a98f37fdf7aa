import json
import subprocess

import pytest

import cobafx
from cobafx.hardware.emit import top_module
from cobafx.hardware.yosys import run_yosys
from cobafx.verification.simulators.verilator import find_verilator
from designs import dmas_seeds, random_design, random_halves, small
from harness import ARCHITECTURES
from receivers import random_receiver, receiver
from tools import require, require_yosys

TABLE = {"format": "s4/2", "table": [-4, -3, 0, 3]}
DESIGNS = {
    "phantom": lambda: cobafx.load_design("phantom"),
    "folded": lambda: cobafx.load_design("phantom", changes={"hardware.fold": 8}),
    "table": lambda: small(formats__input="s2", formats__root=TABLE),
    **{
        f"random{seed}": lambda seed=seed: random_design(seed, (2, 64 >> seed % 4), seed % 3 + 1)
        for seed in range(40)
    },
    **{
        f"dmas{seed}": lambda seed=seed: random_design(
            seed, (2, 40 >> seed % 3), seed % 4 + 1, ["rf", "iq"][seed % 2]
        )
        for seed in dmas_seeds(8)
    },
    **{
        f"halves{seed}": lambda seed=seed: random_halves(seed, (2, 30 >> seed)) for seed in range(3)
    },
    "no odd half": lambda: small("coba", 4, array__apodization=[1, 0, 3, 4, 3, 0, 1]),
    "phantom-iq": lambda: cobafx.load_design("phantom-iq", changes={"hardware.fold": 16}),
    **{
        f"iq{seed}": lambda seed=seed: random_design(seed, (2, 40 >> seed % 4), seed % 3 + 1, "iq")
        for seed in range(20)
    },
    "cardiac-receiver": lambda: cobafx.load_design("cardiac-receiver"),
    **{f"receiver{seed}": lambda seed=seed: random_receiver(seed) for seed in range(16)},
}


@pytest.mark.filterwarnings("ignore:at fs")
@pytest.mark.parametrize("name", DESIGNS)
def test_verilator_has_no_warning(name, tmp_path):
    require("verilator")
    design = DESIGNS[name]()
    sources = [path.name for path in cobafx.write_rtl(design, tmp_path)]
    verilator = find_verilator()
    command = [
        verilator.program,
        "--lint-only",
        "-Wall",
        "--top-module",
        top_module(design),
        *sources,
    ]
    result = subprocess.run(
        command, cwd=tmp_path, env=verilator.env, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_yosys_reads_every_architecture(tmp_path):
    """Its front end refuses some connections that both simulators take."""
    require_yosys()
    designs = [
        small(**keys, signal__kind=kind, filter={"kind": "none"}, hardware__fold=3)
        for keys in ARCHITECTURES.values()
        for kind in ("rf", "iq")
    ]
    designs += [receiver("rf"), receiver("iq", hardware__fold=2, delay__f_number=1)]
    script = []
    for n, design in enumerate(designs):
        names = " ".join(f"{n}/{path.name}" for path in cobafx.write_rtl(design, tmp_path / str(n)))
        script += [
            f"read_slang -j 1 --top {top_module(design)} {names}",
            f"tee -q -o {n}.json stat -json",
        ]
        script.append("design -reset")
    run_yosys("\n".join(script), tmp_path)
    for n in range(len(designs)):
        assert json.loads((tmp_path / f"{n}.json").read_text())["design"]["num_cells"] > 50
