"""The faults of a sum in an even and an odd half, against a core that is written that way."""

import numpy as np
import pytest

import cobafx
from cobafx.vectors.faults.circuit import OUTPUT, Signals
from cobafx.vectors.faults.grading import FaultOutcome, observed
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.target import Target
from designs import random_codes, small
from planted import Planted

EXACT = {"filter": {"kind": "none"}, "formats__weight": "u5"}
EXACT |= {"formats__sum": "s30/20", "formats__output": "s30/20"}


def in_halves(name):
    return "even_root" in name or "odd_root" in name or "early_halving" in name


def listed(design):
    families = fault_list(Target(design, "chain")).families
    every = ((family, k) for family in families for k in range(len(family)))
    return [family.take([k]) for family, k in every if in_halves(family.describe(k)[0])]


@pytest.mark.parametrize(("kind", "word"), [("rf", "s6/5"), ("iq", "s6/5"), ("rf", "u6/6")])
@pytest.mark.parametrize(("method", "elements"), [("scobar", 7), ("coba", 4), ("dmas", 5)])
def test_each_error_is_that_of_the_planted_fault(method, elements, kind, word):
    words = {"formats__input": word, "formats__root": word, "signal__kind": kind}
    design = small(method, elements, **EXACT, **words, array__apodization="hamming")
    x, faults = random_codes(design, (40,)), listed(design)
    right = Planted(design).run(x)
    assert len(faults) >= 4 * design.parts * (design.lanes // 2)
    for fault in faults:
        signals = Signals.of_samples(fault.circuit, fault.circuit.as_words(x))
        errors, expected = observed(fault, signals, OUTPUT), np.zeros((40, design.parts), int)
        expected[errors.rows] = errors.sizes
        wrong = Planted(design, fault=FaultOutcome(*fault.describe(0), "caught", "")).run(x)
        assert ((wrong - right).reshape(40, -1) == expected).all(), fault.describe(0)
        assert expected.any()


@pytest.mark.parametrize(("centre", "kinds"), [(3, ["early_halving"]), (4, [])])
def test_halving_early_is_listed_only_where_it_can_lose_a_bit(centre, kinds):
    apodization = [2, 4, 3 * centre, 4, 2]  # over 1, 2, 3, 2 and 1 pairs
    design = small("coba", 3, array__apodization=apodization, formats__weight="u4/0")
    assert [f.kind for f in listed(design) if f.kind == "early_halving"] == kinds


@pytest.mark.parametrize(
    "changes",
    [{"formats__product": "s18"}, {"method": "coba"}, {"array__apodization": list(range(1, 22))}],
)
def test_no_other_sum_has_them(changes):
    assert listed(small(**changes)) == []


@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_the_default_vectors_catch_them_all(kind, tmp_path):
    design = small("scobar", 7, signal__kind=kind, array__apodization="hamming")
    vectors = cobafx.write_vectors(design, tmp_path, exhaustive_bits=0)
    faults = [fault for fault in cobafx.measure_coverage(vectors).faults if in_halves(fault.name)]
    assert {fault.status for fault in faults} == {"caught"}
    assert {fault.kind for fault in faults} == {"low_bit", "pre_adder", "early_halving"}
