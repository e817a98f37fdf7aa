"""Proofs by Yosys's own SAT solver. A batch is one start of Yosys, and any error in it raises."""

import json
import shutil
from pathlib import Path
from typing import NamedTuple

import cobafx
from cobafx.hardware.yosys import run_yosys
from designs import small
from tools import require_yosys

WRAPPERS = sorted(Path(__file__).with_name("proofs").glob("*.sv"))


class Proof(NamedTuple):
    """The wrapper `proof_<block>` keeps its output `holds` high, and can raise `reached`.

    A pipeline is checked on the last of `clocks`, from any state at all, which covers every later
    clock too. An `inductive` proof is checked by induction, and `clocks` limits only the search
    for a counterexample or for `reached`.
    """

    block: str
    parameters: dict
    clocks: int
    inductive: bool = False
    split: bool = False  # one mode at a time, which is quicker for wide words
    design: cobafx.Design | None = None  # whose ROM is used


class Fault(NamedTuple):
    proof: str
    file: str
    old: str
    new: str
    mode: int | None = None  # the one mode to search, of a proof that covers many


def prove(proofs, folder):
    """The names of the proofs that hold and whose `reached` has a trace."""
    script = []
    for name, proof in proofs.items():
        goal = "-tempinduct -maxsteps 3 -prove invariant 1" if proof.inductive else _window(proof)
        script += _load(proof, folder / name)
        modes = proof.parameters.get("MODES", 1)  # `holds` has a bit for each
        claims = [f"holds {modes}'b{'1' * modes}"]
        if proof.split:
            script.append("splitnets -ports -format _ o:holds")
            claims = [f"holds_{index} 1 o:holds_{index} %ci*" for index in range(modes)]
        trace = f"-show-inputs -dump_vcd {name}/counterexample.vcd"
        script += [f"sat -verify {goal} {trace} -prove {claim}" for claim in claims]
        script.append(_search(proof, name, "reached", 0))
    _run(script, folder)
    return [name for name in proofs if _traced(folder / name, "reached", "1")]


def refute(faults, proofs, folder):
    """The names of the faults for which the solver wrote a trace on which `holds` is low."""
    script = []
    for name, fault in faults.items():
        proof = proofs[fault.proof]
        if fault.mode is not None:
            one = {"FIRST_MODE": fault.mode, "MODES": 1}
            proof = proof._replace(parameters=proof.parameters | one)
        script += [*_load(proof, folder / name), _search(proof, name, "holds", 1)]
        source = folder / name / fault.file
        text = source.read_text()
        assert text.count(fault.old) == 1, f"{name} no longer matches {fault.file}"
        source.write_text(text.replace(fault.old, fault.new))
    _run(script, folder)
    return [name for name in faults if _traced(folder / name, "holds", "0")]


def _load(proof, folder):
    sources = cobafx.write_rtl(proof.design or small(), folder)
    sources += [Path(shutil.copy(wrapper, folder)) for wrapper in WRAPPERS]
    files = " ".join(f"{folder.name}/{source.name}" for source in sources)
    values = " ".join(f"-G {key}={value}" for key, value in proof.parameters.items())
    return [
        "design -reset",
        f"read_slang -j 1 --top proof_{proof.block} {values} {files}",
        "memory_collect; memory_map",
        "setundef -undriven -anyseq",  # whatever is undefined is the solver's to choose
        "opt -keepdc -fast; wreduce -keepdc; opt -keepdc -fast -fine -purge",
    ]


def _window(proof):
    return f"-seq {proof.clocks} -prove-skip {0 if proof.inductive else proof.clocks - 1}"


def _search(proof, name, port, value):
    trace = f"-show {port} -dump_json {name}/trace.json"
    return f"sat {_window(proof)} -prove {port} {value} {trace} o:{port} %ci*"


def _run(script, folder):
    require_yosys()
    run_yosys("\n".join(script) + "\n", folder)


def _traced(folder, port, level):
    trace = folder / "trace.json"
    signals = json.loads(trace.read_text())["signal"] if trace.exists() else []
    return any(signal["name"] == port and level in signal["wave"] for signal in signals)
