"""MUST's RF and param: a measured file, PyMUST's own simulation, and echoes by Huygens."""

import numpy as np
import pytest

import cobafx
from designs import shared, small
from recordings import (
    ELEMENTS,
    F0,
    FAN,
    FANNED,
    PARALLEL,
    PITCH,
    RANGE,
    C,
    check_point,
    echo,
    first_arrival,
    lit,
    refused,
    save,
    survives_damage,
)

TIMES = 2.13e-6 + np.arange(340) / 20e6
PARAM = {"fs": 20e6, "fc": F0, "pitch": PITCH, "c": C, "t0": TIMES[0], "radius": np.inf}


def tilted(angle):
    return lambda x: x * np.sin(angle) / C


def through(across, depth):
    return lambda x: -np.sign(depth) * np.hypot(x - across, depth) / C


def fire(laws, point, firing=True):
    """TXdelay, in which the first element fires at 0, and the analytic echoes."""
    delays = np.where(firing, [law(ELEMENTS) for law in laws], np.nan)
    leads = np.nanmin(delays, axis=1)
    arrivals = [first_arrival(point, law) for law in laws] - leads
    return delays - leads[:, None], np.stack([echo(point, t, TIMES) for t in arrivals], -1)


def write(path, version="5", param=None, **variables):
    param = {key: value for key, value in (PARAM | (param or {})).items() if value is not None}
    return save(path, variables | {"param": param}, version)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "must.mat"


def test_the_measured_disk_gives_the_image_of_its_scan_file():
    design = small("coba", 31, signal__kind="iq", signal__fs=5e6, signal__f0=5e6, filter={})
    ours, typed = (
        cobafx.form_image(
            design, cobafx.load_scan(shared(f"data/disk/{name}"), changes={"frame": 5})
        )
        for name in ("PWI_disk.mat", "scan.toml")
    )
    assert np.array_equal(ours.fixed, typed.fixed)
    assert np.allclose([ours.x, ours.z], [typed.x, typed.z], rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", ["plane", "diverging"])
def test_a_point_simulated_and_demodulated_by_pymust(path, kind):
    pymust = pytest.importorskip("pymust")
    param = pymust.getparam("L11-5v")
    param.update(Nelements=24, pitch=PITCH, width=0.18e-3, kerf=0.02e-3, fc=F0, c=C, fs=4 * F0)
    point, extra = (PARALLEL, ()) if kind == "plane" else (FANNED, (1.0,))
    laws = [pymust.txdelay(param, tilt, *extra) for tilt in (-0.02, 0.13)]
    x, z = np.array(point)[:, None]
    cells = [pymust.simus(x, z, np.ones(1), law, param)[0] for law in laws]
    keys = {"fs": 4 * F0, "t0": None, "TXdelay": np.vstack(laws)}
    write(path, param=keys, IQ=[pymust.rf2iq(rf, 4 * F0, F0) for rf in cells])
    design = small("das", 23, signal__f0=F0)
    image = cobafx.form_image(design, cobafx.load_scan(path, changes=FAN if extra else {}))
    peak = np.unravel_index(image.fixed.argmax(), image.fixed.shape)
    assert (image.x[peak], image.z[peak]) == pytest.approx(point, abs=4e-5)


@pytest.mark.parametrize(("version", "key"), [("5", "TXdelay"), ("7.3", "txdelay"), ("5", "tilt")])
def test_plane_waves_as_iq(path, version, key):
    tilts = np.array([-0.2, 0.05, 0.15])
    delays, signal = fire([tilted(tilt) for tilt in tilts], PARALLEL)
    iq = (signal * np.exp(-2j * np.pi * F0 * TIMES)[:, None, None])[::4]
    write(path, version, {key: tilts if key == "tilt" else delays, "fs": 5e6}, IQ=iq)
    check_point(path, PARALLEL)


def test_diverging_waves_with_frames(path):
    delays, signal = fire([through(-2e-3, -4e-3), through(1e-3, -7e-3)], FANNED)
    write(path, "7.3", {"TXdelay": delays}, RF=signal.real[..., None] * [1, 5, 2])
    check_point(path, FANNED, level=5, frame=1, **FAN)


def test_under_one_transmit_the_third_axis_is_frames(path):
    delays, signal = fire([tilted(-0.1)], PARALLEL)
    check_point(
        write(path, "5", {"TXdelay": delays.T}, RF=signal.real * [1, 4]), PARALLEL, 4, frame=1
    )


def test_a_sector(path):
    foci = [(2 * RANGE * np.tan(a), 2 * RANGE) for a in np.radians([0, 5, 10, 15])]
    delays, signal = fire([through(*focus) for focus in foci], FANNED)
    rf = signal.real * [lit(FANNED, 0, focus) for focus in foci]
    check_point(write(path, "5", {"TXdelay": delays}, RF=rf), FANNED)


def test_a_linear_scan_whose_aperture_is_cut_at_the_probes_end(path):
    lines = ELEMENTS[14:22]
    firing = np.abs(ELEMENTS - lines[:, None]) < 5.5 * PITCH
    delays, signal = fire([through(x, 15e-3) for x in lines], PARALLEL, firing)
    rf = signal.real * [lit(PARALLEL, x, (x, 15e-3)) for x in lines]
    check_point(write(path, "5", {"TXdelay": delays}, RF=rf), PARALLEL)


RF = np.ones((30, 24))
FLAT = {"TXdelay": np.zeros(24)}
SIDEWAYS = [
    np.where(abs(ELEMENTS - x) < 1e-3, through(x + 2e-3, 5e-3)(ELEMENTS), np.nan)
    for x in (-4e-4, 0, 4e-4)
]


@pytest.mark.parametrize(
    ("param", "variables", "message"),
    [
        ({}, {}, "neither TXdelay nor tilt"),
        ({"tilt": 10.0}, {}, "tilt must be in radians"),
        ({"TXdelay": np.zeros(23)}, {}, "one delay for each of 24"),
        ({"TXdelay": np.abs(ELEMENTS) * 0.5 / C}, {}, "neither a plane nor a point"),
        ({"TXdelay": np.zeros((2, 24))}, {}, "multi-line transmit"),
        ({"TXdelay": np.array(SIDEWAYS)}, {"RF": np.ones((30, 24, 3))}, "steered linear"),
        (FLAT | {"TXapodization": np.eye(24)[3] + np.eye(24)[9]}, {}, "do not act as one"),
        (
            {"TXdelay": np.zeros(24), "tilt": np.array([0.1, 0.2])},
            {"RF": np.ones((30, 24, 2))},
            "conflict",
        ),
        ({"TXdelay": np.zeros(24), "tilt": np.array([0, 0.2])}, {}, "conflict"),
        (FLAT | {"radius": 0.05}, {}, "curved probe"),
        (FLAT | {"elements": np.ones((2, 24))}, {}, "matrix"),
        (FLAT | {"Nelements": 24}, {"RF": RF.T}, "30 columns"),
        (FLAT | {"pitch": None}, {}, "param.pitch is missing"),
        (FLAT | {"fc": None}, {}, "does not hold f0"),
        (FLAT | {"fs": "fast"}, {}, "param.fs must be"),
        (FLAT, {"RF": [RF, RF]}, "2 events .* 1 transmits"),
        (FLAT, {"RF": "text"}, "not an array of numbers"),
        (FLAT, {"IQ": RF + 1j}, "several data sets"),
        ({"fs": None, "pitch": None}, {}, "does not describe itself"),
    ],
)
def test_what_cannot_be_imaged_is_named(path, param, variables, message):
    refused(write(path, "5", param, **{"RF": RF} | variables), message)


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_damage(path, version):
    survives_damage(write(path, version, FLAT, RF=RF[:4]))


def test_the_last_delays_do_not_turn_tilts_into_frames(path):
    tilts = np.array([-0.2, 0.05, 0.15])
    delays, signal = fire([tilted(tilt) for tilt in tilts], PARALLEL)
    write(path, "5", {"TXdelay": delays[-1], "tilt": tilts}, RF=signal.real)
    assert check_point(path, PARALLEL).events == 3


def test_delays_go_before_tilts_that_conflict_with_them(path):
    delays, signal = fire([tilted(-0.2), tilted(0.1)], PARALLEL)
    write(path, "5", {"TXdelay": delays, "tilt": np.array([0.2, 0.1])}, RF=signal.real)
    assert any("1 of 2" in n and "param.tilt" in n for n in check_point(path, PARALLEL).notes)
