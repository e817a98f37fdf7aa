"""Scans through a design's own delays."""

import numpy as np
import pytest

import cobafx
from receivers import receiver
from scans import scan_file

pytestmark = pytest.mark.filterwarnings("ignore:the brightest echo")
PITCH, TARGET = 0.15e-3, (2e-3, 9e-3)
KEYS = {"fs": 20e6, "f0": 5e6, "pitch": PITCH, "channels": 15, "focus": 9e-3, "cycles": 3}


def design(kind="rf", **changes):
    keys = {
        "array": {"method": "das", "elements": 15},
        "filter": {"kind": "none"},
        "formats": {"adc": "s14"},
        "delay": {"adc_rate": 20e6, "pitch": PITCH, "depth": 0.013},
    }
    return receiver(kind, **keys | changes)


def scan(**keys):
    point = cobafx.Scatterers([TARGET[0]], [TARGET[1]], [1.0])
    return cobafx.simulate_scan(point, depths=(6e-3, 12e-3), **KEYS | keys)


@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_a_sector_puts_the_brightest_pixel_on_the_target(kind):
    image = cobafx.form_image(design(kind, envelope__decimation=1), scan(angles_deg=range(-30, 31)))
    assert image.system_sqnr_db > 38
    brightest = image.pixels == image.pixels.max()
    place = image.pixel_x[brightest].mean(), image.pixel_z[brightest].mean()
    assert place == pytest.approx(TARGET, abs=0.1e-3)


def test_more_taps_and_phases_come_closer_to_the_float_front_end():
    sizes, lines = [(4, 16), (8, 64), (16, 256)], scan(lines=3)
    figures = [
        cobafx.form_image(design(delay__taps=taps, delay__phases=phases), lines).system_sqnr_db
        for taps, phases in sizes
    ]
    assert np.diff(figures).min() > 6


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"fs": 25e6}, "delay.adc_rate"), ({"pitch": 0.2e-3}, "delay.pitch")],
)
def test_a_scan_that_disagrees_keeps_the_float_front_end_and_says_so(keys, words):
    with pytest.warns(cobafx.CobafxWarning, match=words):
        image = cobafx.form_image(design(), scan(lines=2, **keys))
    assert image.system_sqnr_db is None and words in " ".join(image.scan_notes)
    assert len(image.pixels) == 2


def test_compounded_waves_keep_it_too(tmp_path):
    rf = np.random.default_rng(0).normal(size=(2, 15, 200))
    np.save(tmp_path / "rf.npy", rf)
    waves = scan_file(
        tmp_path, f0=5e6, pitch=PITCH, transmit={"kind": "plane", "angles_deg": [-3, 3]}
    )
    with pytest.warns(cobafx.CobafxWarning, match="compounded"):
        cobafx.form_image(design(), waves)


@pytest.mark.parametrize(("key", "value"), [("depth", 5e-3), ("origin_limit", 1e-4)])
def test_a_scan_that_outruns_the_core_is_refused_with_nothing_written(key, value, tmp_path):
    fixed = cobafx.Scan(
        np.ones((15, 15, 300)), fs=20e6, f0=5e6, pitch=PITCH, centre_channel=[*range(15)]
    )
    with pytest.raises(cobafx.InputError, match=f"raise delay.{key}"):
        cobafx.run(design(**{f"delay__{key}": value}), tmp_path / "out", scan=fixed)
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("error")
def test_dark_pixels_earn_a_warning_with_the_gain_that_mends_them():
    faint = scan(lines=3, full_scale=100 * scan(lines=3).full_scale)
    with pytest.warns(cobafx.CobafxWarning, match="raise envelope.gain_db") as said:
        cobafx.form_image(design(), faint)
    gain = int(str(said[0].message).split()[-1])
    assert cobafx.form_image(design(envelope__gain_db=gain), faint).pixels.max() >= 250
