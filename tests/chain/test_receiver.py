"""The delay and envelope blocks against an oracle, and against the physics they stand for."""

from collections import Counter

import numpy as np
import pytest
from scipy.signal import hilbert

import receiver_oracle as oracle
from cobafx import FixedChain, InputError, Receiver, load_design
from receivers import random_line, random_receiver, receiver

SOUND, F0 = 1540, 5e6
KINDS = pytest.mark.parametrize("kind", ["rf", "iq"])
LINES = [(0, 0, 0), (35, 0.5, 0.4), (-62, -1, 0.99), (90, 1, 0.1), (-90, 0.3, 0.7)]


def corners(design, line, steering, trace):
    keys, count = design.resolved(), len(trace.codes["output"])
    reached = {name: trace.overflows.get(name, 0) > 0 for name in ("delay", "envelope")}
    if "delay" in keys:
        k = oracle.delay_constants(design)
        at_first, at_last = (oracle.is_open(k, steering, m, 0) for m in (0, count - 1))
        reached["closed lane opens"] = at_last and not at_first
        reached["cut at depth"] = count * k.STEP < 2**27 * len(line)
        reached["record ends first"] = count < k.N
    if "envelope" in keys:
        size, pixels = keys["envelope"]["decimation"], trace.codes["pixel"]
        reached["short last group"] = count > size and count % size > 0
        reached["greys"] = len(set(pixels.tolist())) > 3
    return [name for name, happened in reached.items() if happened]


@pytest.mark.parametrize("first", [0, 1], ids=["rf", "iq"])
def test_random_designs_equal_python_integers(first):
    seen = Counter()
    for seed in range(first, 80, 2):
        design = random_receiver(seed)
        model, (line, steering) = Receiver(design), random_line(design, seed)
        codes, flags, overflows = oracle.trace_line(design, line.tolist(), steering)
        trace = model.trace(line, steering, stages=codes)
        assert {name: a.tolist() for name, a in trace.codes.items()} == codes, seed
        assert (trace.flags.tolist(), trace.overflows) == (flags, overflows), seed
        assert model.process(line, steering).tolist() == codes.get("pixel", codes["output"]), seed
        seen.update(corners(design, line, steering, trace))
    assert len(seen) == 7 and min(seen.values()) >= 2, seen


@pytest.mark.parametrize("seed", range(4))
def test_steering_words_equal_python_integers(seed):
    rng = np.random.default_rng(seed)
    rate, limit = rng.uniform(15e6, 60e6), 2e-3
    model = Receiver(receiver(delay__adc_rate=rate, delay__origin_limit=limit))
    ends = [(0, 0, 0), (90, 1, 0.5), (-90, -1, 1 - 1e-9)]
    for angle, origin, lag in [*ends, *rng.uniform((-90, -1, 0), (90, 1, 1), (20, 3))]:
        line = angle, origin * limit, lag / rate
        assert tuple(model.steering(*line)) == oracle.steering(model.design, *line)


def test_a_design_with_neither_block_is_the_chain():
    design = receiver(blocks=())
    line, _ = random_line(design, 4)
    assert np.array_equal(Receiver(design).process(line), FixedChain(design).process(line))


def aimed(design, angle, origin, lag):
    """Degrees, metres and seconds, from shares of the farthest origin and of an ADC period."""
    delay = design.resolved()["delay"]
    return angle, origin * delay["origin_limit"], lag / delay["adc_rate"]


def arrivals(design, samples, angle, origin):
    """Seconds from the transmit until each sample's echo is at each lane."""
    keys = design.resolved()
    r = np.reshape(samples, (-1, 1)) * SOUND / (2 * keys["signal"]["fs"])
    x, z = origin + r * np.sin(np.radians(angle)), r * np.cos(np.radians(angle))
    return (r + np.hypot(x - np.array(design.array.positions) * keys["delay"]["pitch"], z)) / SOUND


@pytest.mark.parametrize(
    "make",
    [
        lambda: load_design("cardiac-receiver"),
        lambda: receiver(delay__phases=2, delay__adc_rate=13.7e6),
        lambda: receiver(delay__phases=256, delay__adc_rate=151e6, delay__depth=0.05),
        lambda: receiver("iq", delay__phases=32, delay__adc_rate=4.3e6, delay__depth=0.02),
    ],
    ids=["cardiac", "coarse", "fine", "iq"],
)
def test_the_model_reads_within_a_phase_step_of_the_true_path(make):
    """Linear interpolation of a ramp gives back the place at which it was read."""
    design = make()
    phases, rate, depth = (design.resolved()["delay"][k] for k in ("phases", "adc_rate", "depth"))
    codes = [256 // phases * n for phase in range(phases) for n in (phases - phase, phase)]
    table = design.resolved()
    table["delay"] |= {"taps": 2, "codes": codes, "coefficient_bits": 10}
    table["formats"] |= {"adc": "s16/15", "input": "s28/27"}
    model, start = Receiver(table), 100
    ramp = np.repeat(start + np.arange(int(2 * depth * rate / SOUND) + 400), design.lanes)
    ramp = ramp.reshape(-1, design.lanes)
    if design.kind == "iq":
        ramp = np.stack([ramp, 0 * ramp], axis=-1)
    for angle, origin, lag in (aimed(design, *line) for line in LINES):
        trace = model.trace(ramp, model.steering(angle, origin, lag))
        read = np.abs(model.design.values("input", trace.codes["input"])) * 2**15 - start
        true = (arrivals(design, range(len(read)), angle, origin) - lag) * rate
        assert len(read) == oracle.delay_constants(design).N
        assert np.abs(read - true)[true > 1 / phases].max() * phases < 0.89


def pulse(t):
    """An analytic pulse at the carrier, 4 microseconds after the transmit."""
    return 0.8 * np.exp(-(((t - 4e-6) / 0.6e-6) ** 2) + 2j * np.pi * F0 * t + 0.7j)


def sampled(kind, analytic, t):
    return analytic.real if kind == "rf" else analytic * np.exp(-2j * np.pi * F0 * t)


def to_codes(values, word):
    parts = np.stack([values.real, values.imag], axis=-1) if np.iscomplexobj(values) else values
    return np.rint(parts * 2.0**word.fraction).astype(int)


@KINDS
@pytest.mark.parametrize("line", LINES)
def test_an_echo_comes_out_aligned_and_in_phase(kind, line):
    """A scatterer on the line gives each lane the same pulse, later by its longer way back."""
    words = {"formats__adc": "s14", "formats__input": "s16"}
    design = receiver(kind, ["delay"], delay__taps=16, delay__phases=128, **words)
    model, (angle, origin, lag) = Receiver(design), aimed(design, *line)
    fs, rate = design.resolved()["signal"]["fs"], design.resolved()["delay"]["adc_rate"]
    steering, peak = model.steering(angle, origin, lag), round(4e-6 * fs)
    late = arrivals(design, peak, angle, origin) - 4e-6
    t = lag + np.arange(200)[:, None] / rate
    record = sampled(kind, pulse(t - late), t)
    codes = model.trace(to_codes(record, design.formats["adc"]), steering).codes["input"]
    m = np.arange(len(codes))[:, None]
    expected = sampled(kind, pulse(arrivals(design, m, angle, origin) - late), m / fs)
    fixed, golden = design.values("input", codes), model.golden(record, steering)["input"]
    one_step = 0.8 * 2 * np.pi * F0 / (20e6 * 128)
    assert np.abs(fixed[peak] - sampled(kind, pulse(4e-6), 4e-6)).max() < one_step
    assert np.abs(fixed - expected).max() < one_step
    assert np.abs(golden - expected).max() < 0.002


@KINDS
def test_the_golden_model_has_the_same_length_and_aperture(kind):
    design = receiver(kind, delay__f_number=1.5)
    model, (angle, origin, lag) = Receiver(design), aimed(design, 20, 0.31, 0)
    steering, fs = model.steering(angle, origin, lag), design.resolved()["signal"]["fs"]
    line = np.full((200, design.lanes, *design.part_shape), 64)
    golden, trace = model.golden(design.values("adc", line), steering), model.trace(line, steering)
    assert {n: len(a) for n, a in golden.items()} == {n: len(a) for n, a in trace.codes.items()}
    r = np.arange(len(golden["input"]))[:, None] * SOUND / (2 * fs)
    inside = np.abs(origin - np.array(design.array.positions) * 0.3e-3) <= r / (2 * 1.5)
    assert np.array_equal(golden["input"] != 0, inside)
    assert np.array_equal(design.values("input", trace.codes["input"]) != 0, inside)


def detector(kind, bits, range_db, gain_db):
    """One lane straight into the envelope block, whose full scale is 1."""
    words = dict.fromkeys(("input", "root", "sum", "output"), "s24/23")
    return Receiver(
        {
            "array": {"method": "das", "elements": 1},
            "signal": {"fs": 40e6, "f0": F0, "kind": kind},
            "filter": {"kind": "none"},
            "formats": words | {"pixel": f"u{bits}"},
            "envelope": {"decimation": 3, "range_db": range_db, "gain_db": gain_db},
        }
    )


@KINDS
@pytest.mark.parametrize(("bits", "range_db", "gain_db"), [(8, 60, 6), (5, 40, 20), (10, 80, 3)])
def test_pixels_are_within_a_grey_level_of_the_true_envelope(kind, bits, range_db, gain_db):
    """A tone swells from below black to past white, and fades again."""
    model, white, n = detector(kind, bits, range_db, gain_db), 2**bits - 1, np.arange(12000)
    decibels = 2 - (range_db + 8) * (1 + np.cos(2 * np.pi * n / len(n))) / 2
    tone = 10 ** ((decibels - gain_db) / 20) * np.exp(2j * np.pi * 1579 * n / len(n))
    values = sampled(kind, tone, n / 40e6)[:, None]
    trace = model.trace(to_codes(values, model.design.formats["input"]))
    late = len(model.design.resolved()["envelope"].get("codes", []))
    size = np.abs(hilbert(values[:, 0]) if kind == "rf" else values[:, 0])
    level = white * (1 + (20 * np.log10(np.roll(size, late)[2::3]) + gain_db) / range_db)
    pixels, golden = trace.codes["pixel"], model.golden(values)["pixel"]
    assert (pixels.min(), pixels.max()) == (0, white)
    assert np.abs(pixels - level.clip(0, white)).max() <= 1
    assert np.abs(golden - level.clip(0, white)).max() <= 0.25
    clear = np.abs(level - white - 0.5) > 0.5
    assert np.array_equal(trace.flags[clear], 32 * (level[clear] > white))


def test_golden_iq_pixels_follow_the_formula():
    model, rng = detector("iq", 8, 50, 12), np.random.default_rng(0)
    values = 10 ** rng.uniform(-4, 0, 100) * np.exp(2j * np.pi * rng.random(100))
    last = np.minimum(np.arange(3, 103, 3), 100) - 1
    level = 255 + (20 * np.log10(np.abs(values[last])) + 12) / (50 / 255)
    np.testing.assert_allclose(model.golden(values[:, None])["pixel"], level.clip(0, 255))
    assert not model.golden(np.zeros((7, 1), complex))["pixel"].any()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("delay.tap", 4, "did you mean 'taps'"),
        ("delay.taps", 1, "from 2 to 32"),
        ("delay.phases", 3, "power of two"),
        ("delay.pitch", 0.3, "in m or with a unit"),
        ("delay.pitch", float("nan"), "finite"),
        ("delay.depth", 160, "in m or with a unit"),
        ("delay.sound_speed", 1.54, "in m/s"),
        ("delay.adc_rate", 20, "too low"),
        ("delay.adc_rate", 1e9, "times signal.fs"),
        ("delay.f_number", 0.01, "0.25 up"),
        ("delay.origin_limit", -1, "from 0"),
        ("delay.codes", [1, 2], "32 in all"),
        ("delay.codes", [2**30] * 32, "to 131071"),
        ("delay.band", [6e6, 2e6], "rising"),
        ("envelope.range", 40, "did you mean 'range_db'"),
        ("envelope.range_db", 0, "from 10 to 120"),
        ("envelope.gain_db", "loud", "number"),
        ("envelope.decimation", 1.5, "whole number"),
        ("envelope.taps", 4, "odd"),
        ("envelope.codes", [], "empty"),
        ("formats.adc", "u8", "signed"),
        ("formats.pixel", "s8", "u2 to u12"),
    ],
)
def test_a_bad_key_is_named(key, value, message):
    with pytest.raises(InputError, match=f"{key}.*{message}"):
        receiver(**{key: value})


QUIET = np.zeros((9, 3), int)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.steering(91), "within 90 degrees"),
        (lambda r: r.steering(float("nan")), "within 90 degrees"),
        (lambda r: r.steering("left"), "one number"),
        (lambda r: r.steering(origin=1e-3), "raise delay.origin_limit"),
        (lambda r: r.steering(lag=-1e-9), "under one ADC period"),
        (lambda r: r.steering(lag=5e-8), "put zeros before the record"),
        (lambda r: r.process(QUIET, 20), "four integers"),
        (lambda r: r.golden(QUIET, 20), "four integers"),
        (lambda r: r.process(QUIET, r.steering()._replace(lag=65536)), "no line of this"),
        (lambda r: r.process(QUIET, r.steering()._replace(origin=10**9)), "no line of this"),
        (lambda r: r.process(QUIET, r.steering(10)._replace(step_x=0)), "no line of this"),
        (lambda r: r.process(QUIET, (0, 0, -r.steering().step_z, 0)), "no line of this"),
        (lambda r: r.process(QUIET + 128), "out of range for s8/7"),
        (lambda r: r.process(QUIET + 0.5), "not an integer code"),
        (lambda r: r.process(QUIET[:, :2]), "has 2 lanes, but the design has 3"),
        (lambda r: r.process(QUIET[:0]), "a sample or more"),
        (lambda r: r.process(QUIET[None]), "one line at a time"),
        (lambda r: r.trace(QUIET, stages=["pixels"]), "not a stage"),
        (lambda r: r.golden(QUIET * np.nan), "not finite"),
        (lambda r: r.golden(QUIET + 1j), "takes real RF"),
        (lambda _: Receiver(receiver("iq")).process(QUIET), "takes IQ"),
        (lambda _: Receiver(receiver(blocks=["envelope"])).steering(), r"with \[delay\]"),
    ],
)
def test_a_bad_line_is_refused(call, message):
    model = Receiver(receiver())
    with pytest.raises(InputError, match=message):
        call(model)


@pytest.mark.parametrize("pixel", ["u3", "u4", "u6"])
def test_coarse_pixels_get_a_hilbert_filter_whose_taps_fit(pixel):
    design = load_design(
        {
            "array": {"method": "das", "elements": 2},
            "signal": {"fs": 40e6, "f0": 5e6},
            "formats": {"pixel": pixel},
            "envelope": {"range_db": 30},
        }
    )
    codes = design.resolved()["envelope"]["codes"]
    gain = 2 * np.sin(2 * np.pi / 8 * np.arange(1, len(codes) + 1)) @ codes / 2**16
    assert abs(20 * np.log10(gain)) < 30 / design.formats["pixel"].max_code / 3
