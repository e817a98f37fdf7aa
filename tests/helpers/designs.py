"""Designs and inputs for tests of the model and of the RTL."""

import random

import numpy as np
import pytest

import cobafx
from cobafx.arithmetic.modes import Overflow, Rounding
from places import DATA

DMAS = 9000  # random designs from this seed up are DMAS


def shared(name):
    """A path among the measured data; the test is skipped where that is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in {DATA}; set COBAFX_TEST_DATA")
    return DATA / name


def small(method="scobar", elements=11, **changes):
    """A small design; formats__sum="s12" changes the key formats.sum."""
    table = {
        "array": {"method": method, "elements": elements},
        "signal": {"fs": 40e6, "f0": 3.5e6},
        "filter": {} if method == "das" else {"taps": 9},
    }
    return cobafx.load_design(table).replace({k.replace("__", "."): v for k, v in changes.items()})


def random_design(seed, widths=(3, 20), fold=1, kind="rf"):
    """Any method, modes and signs, with fractions near enough to the best that stages overflow."""
    rng = random.Random(seed)
    while True:
        try:
            return _draw_design(rng, widths, kind, seed >= DMAS).replace({"hardware.fold": fold})
        except cobafx.InputError:
            continue


def random_halves(seed, widths=(3, 20), kind="rf"):
    """A random design whose sum the RTL builds in an even and an odd half."""
    rng = random.Random(seed)
    while True:
        design = random_design(rng.randrange(2 * DMAS), widths, rng.randint(1, 4), kind)
        if architecture(design).name == "HALVES":
            return design


def dmas_seeds(count):
    return range(DMAS, DMAS + count)


def _draw_design(rng, widths, kind, is_dmas):
    method = rng.choice(["das", "coba", "coba", "scoba", "scobar", "scobar", "custom"])
    array = {"method": method, "elements": rng.randint(1, 12)}
    if method == "custom":
        array |= {"elements": 15, "positions": rng.sample(range(-7, 8), rng.randint(1, 7))}
    if rng.random() < 0.5:
        array["apodization"] = rng.choice(["uniform", "triangle", "intrinsic", "hann", "hamming"])
    elif method in ("das", "coba") and rng.random() < 0.5:
        count = array["elements"] if method == "das" else 2 * array["elements"] - 1
        array["apodization"] = [rng.choice([0, rng.uniform(-2, 2), 1]) for _ in range(count)]
    if is_dmas:
        array["method"] = "dmas"
    taps = [rng.choice([0, rng.uniform(-1, 1), rng.uniform(-1, 1)]) for _ in range(9)]
    fir = rng.choice(
        [{"kind": "none"}, {"taps": rng.randint(3, 14)}, {"coefficients": taps[rng.randrange(9) :]}]
    )
    names = ["root", "weight", "sum", "tap", "output"]
    names += [name for name in ("product", "coarray") if rng.random() < 0.4]
    signs = dict.fromkeys(("input", *names), "s" if kind == "iq" else "sssssssu")
    signs["weight"] = signs["tap"] = "sssssssu"
    formats = {
        name: {
            "format": f"{rng.choice(signs[name])}{rng.randint(*widths)}",
            "rounding": rng.choice(list(Rounding)).value,
            "overflow": rng.choice(list(Overflow)).value,
        }
        for name in names
    }
    width = rng.randint(*widths)
    formats["input"] = (
        f"{rng.choice(signs['input'])}{width}/{width - rng.choice([1, 1, 0, 4, -3, 25])}"
    )
    if kind == "iq" and (rng.random() < 0.5 or int(formats["root"]["format"][1:]) > 20):
        formats["root"] |= {
            "table_bits": rng.randint(1, 7),
            "interpolation_bits": rng.choice([0, 1, rng.randint(*widths)]),
            "gain_bits": rng.randint(*widths),
        }
    signal = {"fs": 40e6, "f0": 3.5e6, "kind": kind}
    design = cobafx.load_design(
        {"array": array, "signal": signal, "filter": fir, "formats": formats}
    )
    for name in design.datapath.stages:
        word = design.formats[name]
        moved = cobafx.Format(word.signed, word.width, word.fraction + rng.choice([0, 0, 1, 2, -1]))
        design = design.replace({f"formats.{name}": str(moved)})
    return design


def random_codes(design, shape, seed=0):
    """Input codes of samples `shape`: all magnitudes, the extremes, and lanes in step."""
    rng, word = random.Random(seed), design.formats["input"]
    edges = [word.min_code, word.max_code, 0, 1, max(word.min_code, -1)]

    def code():
        if rng.random() < 0.15:
            return rng.choice(edges)
        return rng.randint(word.min_code, word.max_code) >> rng.choice(
            [0, rng.randrange(word.width)]
        )

    def lane():
        return [code() for _ in range(design.parts)]

    rows = [
        [lane()] * design.lanes if rng.random() < 0.15 else [lane() for _ in range(design.lanes)]
        for _ in range(int(np.prod(shape)))
    ]
    return np.array(rows, dtype=word.dtype).reshape(*shape, design.lanes, *design.part_shape)


def architecture(design):
    return design.datapath.sum.architecture(design.family, design.fold)
