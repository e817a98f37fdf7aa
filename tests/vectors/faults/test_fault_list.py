"""What the fault list says of a set, against a chain in which each fault is planted by its name."""

import itertools
import json
import random
import re

import numpy as np
import pytest

import cobafx
from cobafx.cli import main
from cobafx.diagnosis.causes.diagnose import diagnose
from cobafx.vectors.capture import Capture
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.faults import grading
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.target import Target
from cobafx.vectors.write import write_lines
from designs import dmas_seeds, random_codes, random_design, small
from planted import Planted

NARROW = {"formats__input": "s10/9", "formats__root": "s10/9", "formats__weight": "u8"}
NARROW |= {"formats__sum": "s16", "formats__tap": "s8", "formats__output": "s12"}


def stage_of(design, seed):
    stage = ["chain", "chain", "sum", "filter", "root"][seed % 5]
    return "chain" if stage == "root" and design.array.method == "das" else stage


def noise_set(design, stage, folder, lengths):
    alone = Target(design, stage).design
    lines = [Line("noise", random_codes(alone, (n,), seed)) for seed, n in enumerate(lengths)]
    return write_lines(design, folder, lines, {}, stage=stage)


def results(vectors, fault=None, lines=None):
    core = Planted(vectors.design, vectors.stage, fault)
    lines = range(len(vectors.lengths)) if lines is None else lines
    return [core.run(vectors.codes(core.source, line)) for line in lines]


def first_difference(right, wrong):
    for line, (a, b) in enumerate(zip(right, wrong, strict=True)):
        if (rows := np.argwhere(a != b)).size:
            return f"line {line}, sample {rows[0, 0]}"
    return None


def one_of_each_family(faults, seed):
    shuffled = random.Random(seed).sample(faults, len(faults))
    return {(*fault.name.split(":")[:2], fault.status): fault for fault in shuffled}.values()


@pytest.mark.parametrize("kind", ["rf", "iq"])
@pytest.mark.parametrize("seed", [*range(15), *dmas_seeds(6)])
def test_each_outcome_is_what_the_planted_fault_gives(seed, kind, tmp_path, monkeypatch):
    monkeypatch.setattr(grading, "FIRST_BLOCK", 2)  # so that lines are cut between blocks
    design = random_design(seed, [(3, 8), (6, 20), (25, 64)][seed % 3], kind=kind)
    if design.lanes > 5:
        design = random_design(seed + 100, (3, 12), kind=kind).replace(
            {"array": {"method": "scoba", "elements": 7, "apodization": "hann"}}
            | {"formats.weight": "u7"}
        )
    vectors = noise_set(design, stage_of(design, seed), tmp_path, (2, 1, 7))
    right = results(vectors)
    stored = [vectors.codes(vectors.target().span.result, line) for line in range(3)]
    assert first_difference(right, stored) is None
    for fault in one_of_each_family(cobafx.measure_coverage(vectors).faults, seed):
        where = first_difference(right, results(vectors, fault))
        assert where == (fault.detail if fault.status == "caught" else None), fault


def shown_anywhere(faults, lines):
    """The names of the faults proved harmless that `lines` show all the same."""
    blocks, names = list(grading.in_blocks(faults.circuit, lines)), set()
    for family in faults.families:
        harmless = family.take(np.flatnonzero([bool(why) for why in faults.harmless[family]]))
        for block in blocks if len(harmless) else ():
            names |= {
                harmless.describe(k)[0]
                for errors in grading.shown(harmless, block, faults.port)
                for k in errors.faults
            }
    return names


@pytest.mark.parametrize("kind", ["rf", "iq"])
@pytest.mark.parametrize(
    "seed",
    [
        *range(40),
        *dmas_seeds(12),
        *(pytest.param(s, marks=pytest.mark.slow) for s in range(40, 400)),
    ],
)
def test_no_input_shows_a_fault_called_harmless(seed, kind):
    design = random_design(seed, (2, 7), kind=kind)
    target = Target(design, stage_of(design, seed))
    word, draws = target.design.formats["input"], Draws(target.design, seed)
    ends = [word.min_code, word.max_code, 0, 1]
    lines = [draws.noise(1500), draws.among(ends, 500), random_codes(target.design, (300,))]
    assert shown_anywhere(fault_list(target), lines) == set()


def test_that_check_notices_a_wrong_proof():
    target = Target(small(**NARROW), "filter")
    faults = type(fault_list(target))(target)
    faults.harmless = {family: ["no reason"] * len(family) for family in faults.families}
    assert "unsigned:sum" in shown_anywhere(faults, [Draws(target.design, 0).noise(50)])


@pytest.mark.parametrize("preset", ["phantom-iq", "simulation", "cardiac"])
def test_nothing_escapes_on_a_preset(preset, tmp_path):
    """The phantom preset is in test_coverage.py, with every method."""
    coverage = cobafx.measure_coverage(cobafx.write_vectors(preset, tmp_path, exhaustive_bits=0))
    assert coverage.escaped == () and coverage.fault_counts["caught"] > 2000


@pytest.fixture(scope="module")
def narrow(tmp_path_factory):
    return cobafx.write_vectors(small(**NARROW), tmp_path_factory.mktemp("narrow"))


@pytest.fixture(scope="module")
def outcomes(narrow):
    return {fault.name: fault for fault in cobafx.measure_coverage(narrow).faults}


def test_the_list_has_every_pair_tap_and_mode(narrow, outcomes):
    design = narrow.design
    pairs = itertools.combinations_with_replacement(range(design.lanes), 2)
    wanted = [f"low_bit:product:{i},{j}" for i, j in pairs]
    wanted += [f"low_bit:tap_product:{k}" for k, tap in enumerate(design.tap_codes) if tap]
    wanted += [f"off_by_one:weight:{n}:low" for n in design.array.coarray]
    wanted += [f"guard_bit:exact_sum:{bit}" for bit in range(design.datapath.sum.shift)]
    wanted += [f"rounding:{stage}:ties_away" for stage in ("sum", "output")]
    assert {outcomes[name].status for name in wanted} == {"caught"}
    assert not [fault for fault in outcomes.values() if fault.status == "escaped"]
    assert outcomes["rounding:root:0:ties_away"].status == "harmless"


def test_a_line_made_for_a_fault_shows_it(narrow, outcomes):
    made = [k for k, label in enumerate(narrow.labels) if label.startswith("shows ")]
    assert len(made) > 10
    for line in made:
        fault = outcomes[narrow.labels[line].removeprefix("shows ")]
        assert first_difference(results(narrow, None, [line]), results(narrow, fault, [line]))


def test_noise_is_reported_to_let_faults_escape(narrow, tmp_path):
    noise = [Line("noise", Draws(narrow.design, 0).noise(narrow.samples))]
    coverage = cobafx.measure_coverage(write_lines(narrow.design, tmp_path, noise, {}))
    kinds = {fault.name.rpartition(":")[0] for fault in coverage.escaped}
    assert {"low_bit:product", "rounding:sum", "guard_bit:exact_sum"} <= kinds
    assert f"{len(coverage.escaped):,} escaped" in str(coverage)


def test_the_saved_report_lists_every_fault(narrow, outcomes, tmp_path):
    cobafx.measure_coverage(narrow).save(tmp_path)
    saved = json.loads((tmp_path / "coverage.json").read_text())["faults"]
    assert saved["caught"] + saved["harmless"] == len(saved["list"]) == len(outcomes)
    assert saved["escaped"] == 0
    row = r"caught +fault +the product of lanes 3 and 4 loses its low bit: line \d+, sample \d+"
    assert re.search(row, (tmp_path / "coverage.txt").read_text())


def test_grading_a_long_set_is_bounded_and_says_so(narrow, tmp_path, monkeypatch):
    monkeypatch.setattr(grading, "MOST_WORK", 1000)
    silence = [Line("silence", np.zeros((1000, narrow.design.lanes), int))]
    escaped = cobafx.measure_coverage(write_lines(narrow.design, tmp_path, silence, {})).escaped
    assert {fault.detail for fault in escaped} == {
        "none of the first 128 samples shows it, and no more were tried"
    }


@pytest.fixture(scope="module")
def opening(narrow):
    """The lines before the sweeps, which keeps the planted chain quick."""
    return range(narrow.labels.index("each pair alone"))


@pytest.mark.parametrize(
    "name",
    [
        *("low_bit:product:3,4", "low_bit:product:4,4", "low_bit:tap_product:2"),
        *("low_bit:coarray:-3", "off_by_one:weight:4:high", "off_by_one:tap:1:low"),
        *("low_bit:root:5", "top_bit:product:2,6:19"),
    ],
)
def test_the_diagnosis_names_the_one_word_that_is_wrong(name, narrow, outcomes, opening, tmp_path):
    codes = np.concatenate(results(narrow, outcomes[name], opening)).astype(np.int64)
    found = diagnose(narrow, Capture("chain", codes), reproducer=tmp_path)
    assert name in found.causes and outcomes[name].text in "\n".join(found.lines)
    assert len(found.causes) <= 2
    for twin in found.causes.keys() - {name}:  # which no port can tell from it
        assert np.array_equal(np.concatenate(results(narrow, outcomes[twin], opening)), codes)
    short = cobafx.read_vectors(tmp_path)
    assert first_difference(results(short), results(short, outcomes[name]))


@pytest.mark.parametrize("kind", ["rf", "iq"])
@pytest.mark.parametrize("stage", ["root", "sum", "filter"])
def test_a_stage_alone_is_judged_over_its_whole_input_format(stage, kind, tmp_path):
    design = small("coba", 3, signal__kind=kind, **NARROW | {"formats__root": "s10/8"})
    vectors = cobafx.write_vectors(design, tmp_path, stage=stage, exhaustive_bits=0)
    vectors, core = cobafx.read_vectors(tmp_path), Planted(design, stage)
    lines = range(len(vectors.lengths))
    sent = np.concatenate([vectors.codes(core.source, line) for line in lines])
    word = design.formats[core.source]
    assert (sent.min(), sent.max()) == (word.min_code, word.max_code)
    some = [line for line in lines if vectors.lengths[line] < 80][:60]
    stored = [vectors.codes(core.result, line) for line in some]
    assert first_difference(results(vectors, None, some), stored) is None
    coverage = cobafx.measure_coverage(vectors)
    assert {fault.name.split(":")[1] for fault in coverage.faults} >= {core.source, core.result}
    assert [
        f.name for f in coverage.escaped if not f.name.startswith(("top_bit", "overflow"))
    ] == []


def test_a_set_for_the_chain_is_known_to_leave_a_filter_untried(tmp_path):
    vectors = cobafx.write_vectors(small("coba", 3, **NARROW), tmp_path)
    assert cobafx.measure_coverage(vectors).escaped == ()
    escaped = cobafx.measure_coverage(vectors, stage="filter").escaped
    assert "the sum is read as unsigned" in [fault.text for fault in escaped]


def test_a_stage_goes_from_the_command_line_to_a_diagnosis(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.toml").write_text(small("coba", 3, **NARROW).to_toml())
    make = ["vectors", "design.toml", "--stage", "filter", "--exhaustive-bits", "0", "-o", "set"]
    assert main([*make, "--export", "all"]) == 0
    assert sorted(p.name for p in tmp_path.glob("set/*.hex")) == [
        *("flags.hex", "last.hex", "output.hex", "sum.hex")
    ]
    assert main(["compare", "set", "set/output.hex"]) == 0
    vectors = cobafx.read_vectors("set")
    fault = next(f for f in cobafx.measure_coverage(vectors).faults if f.name == "unsigned:sum")
    np.save("dump.npy", np.concatenate(results(vectors, fault)).astype(np.int64))
    capsys.readouterr()
    assert main(["compare", "set", "dump.npy", "--reproducer", "short"]) == 1
    assert "the sum is read as unsigned" in capsys.readouterr().out
    assert cobafx.read_vectors("short").stage == "filter"
    for refused, cause in (
        ([*make, "--export", "sv-bench"], "drives a whole core"),
        (["compare", "set", "dump.npy", "--stage", "sum"], "is for the filter alone"),
        (["vectors", "design.toml", "--stage", "fir", "-o", "other"], "is not a stage"),
    ):
        assert main(refused) == 2 and cause in capsys.readouterr().err
