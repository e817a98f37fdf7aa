"""Designs with delays and an envelope, and lines for them."""

import random
import warnings

import numpy as np

import cobafx
from cobafx.arithmetic.modes import Overflow, Rounding

DELAY = {"pitch": 0.3e-3, "depth": 0.006, "taps": 4, "phases": 8}


def receiver(kind="rf", blocks=("delay", "envelope"), **changes):
    """Three lanes and short lines; delay__taps=6 changes the key delay.taps."""
    fs, rate = (40e6, 20e6) if kind == "rf" else (10e6, 8e6)
    sections = {"delay": DELAY | {"adc_rate": rate}, "envelope": {"decimation": 3, "range_db": 40}}
    words = {"delay": {"adc": "s8"}, "envelope": {"pixel": "u5"}}
    formats = {"input": "s9", "root": "s7", "weight": "u4", "sum": "s12", "tap": "s8"}
    table = {
        "array": {"method": "custom", "elements": 5, "positions": [-2, 0, 1]},
        "signal": {"fs": fs, "f0": 5e6, "kind": kind},
        "filter": {"coefficients": [0.5, -0.3, 0.15]},
        "formats": formats | {"output": "s12"},
    }
    for block in blocks:
        table[block] = sections[block]
        table["formats"] |= words[block]
    return cobafx.load_design(table, changes={k.replace("__", "."): v for k, v in changes.items()})


def random_receiver(seed):
    """RF for an even seed and IQ for an odd one, with any rates, sizes, modes and fold."""
    rng = random.Random(seed)
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                return cobafx.load_design(_draw(rng, ("rf", "iq")[seed % 2]))
        except cobafx.InputError:
            continue


def _draw(rng, kind):
    f0 = rng.uniform(2e6, 8e6)
    fs = f0 * (rng.uniform(4, 12) if kind == "rf" else rng.uniform(1, 4))
    wavelength, adc = 1540 / f0, rng.randint(3, 20)
    delay = {
        "adc_rate": rng.choice([fs, fs / 2, fs * rng.uniform(0.2, 3.9)]),
        "pitch": wavelength * rng.uniform(0.3, 1.5),
        "depth": wavelength * rng.uniform(2, 25),
        "taps": rng.choice([2, 3, 4, 5, 6, 8, 11]),
        "phases": 2 ** rng.randint(1, 5),
        "f_number": rng.choice([0, 0, rng.uniform(0.25, 3)]),
        "coefficient_bits": rng.choice([rng.randint(4, 24), 12]),
        "rounding": rng.choice(list(Rounding)).value,
        "overflow": rng.choice(list(Overflow)).value,
    }
    if rng.random() < 0.4:
        delay["origin_limit"] = rng.choice([0, wavelength * rng.uniform(0, 12)])
    width = rng.randint(3, 20)
    table = {
        "array": {"method": rng.choice(["das", "coba", "scoba"]), "elements": rng.randint(1, 9)},
        "signal": {"fs": fs, "f0": f0, "kind": kind},
        "filter": rng.choice([{"kind": "none"}, {"coefficients": [0.6, -0.3, 0.1]}]),
        "formats": {
            "input": f"s{width}/{width - rng.choice([1, 1, 0, 2])}",
            "root": f"s{rng.randint(5, 12)}",
            "output": f"{'s' if kind == 'iq' else rng.choice('sssu')}{rng.randint(6, 30)}",
        },
        "hardware": {"fold": rng.choice([1, 1, 2, 3, 4, 8, 13])},
    }
    blocks = rng.choice([("delay", "envelope")] * 3 + [("delay",), ("envelope",)])
    if "delay" in blocks:
        table["delay"], table["formats"]["adc"] = delay, f"s{adc}"
    if "envelope" in blocks:
        table["formats"]["pixel"] = f"u{rng.randint(2, 8)}"
        table["envelope"] = {
            "decimation": rng.choice([1, 2, 3, 8]),
            "range_db": rng.uniform(15, 80),
            "gain_db": rng.choice([0, rng.uniform(-10, 40)]),
        } | ({"taps": rng.choice([3, 7, 15])} if kind == "rf" and rng.random() < 0.7 else {})
    return table


def random_line(design, seed):
    """Codes at the core's input, and their steering if it has delays."""
    rng, word = np.random.default_rng(seed), design.datapath.source.format
    count, steering = int(rng.choice([1, 2, 7, 40, 150])), None
    if delay := design.datapath.delay:
        angle = rng.choice([-90, 0, 90, *rng.uniform(-90, 90, 4)])
        origin = rng.choice([-1, 1, *rng.uniform(-1, 1, 2)]) * delay.focus.origin_limit
        lag = rng.choice([0, rng.random()]) / delay.focus.adc_rate
        steering = cobafx.Receiver(design).steering(angle, origin, lag)
    shape = count, design.lanes, *design.part_shape
    codes = rng.integers(word.min_code, word.max_code + 1, shape)
    ends = rng.choice([word.min_code, word.max_code], shape)
    return np.where(rng.random(shape) < 0.2, ends, codes) >> rng.choice([0, 0, 2]), steering
