"""Measured data against a separate float implementation's figures."""

from functools import cache

import pytest

import cobafx
from designs import shared

PINS = ((60, 28.3e-3), (61, 37.9e-3), (62, 47.5e-3))
WIDTHS_MM = {
    "das": (0.38, 0.55, 0.75),
    "coba": (0.32, 0.40, 0.61),
    "scoba": (0.36, 0.53, 0.75),
    "scobar": (0.34, 0.43, 0.66),
}
FIRST, LAST = 52, 70  # the lines around the pins


@cache
def pins():
    design = cobafx.load_design(shared("data/pins/design.toml"))
    return design, cobafx.load_scan(shared("data/pins/scan.toml"))


def lateral_mm(picture, image, line, depth):
    return 1e3 * cobafx.point_widths(picture, image.x, image.z, (image.x[line, 0], depth)).lateral


@pytest.mark.parametrize("method", WIDTHS_MM)
def test_pin_widths(method):
    design, scan = pins()
    changes = {"array.method": method} | ({"filter": {"kind": "none"}} if method == "das" else {})
    same = {key: getattr(scan, key) for key in ("fs", "f0", "pitch", "sound_speed", "full_scale")}
    strip = cobafx.Scan([scan.event(k) for k in range(FIRST, LAST + 1)], centre_channel=63, **same)
    image = cobafx.form_image(design.replace(changes), strip)
    for picture in (image.fixed, image.golden):
        widths = [lateral_mm(picture, image, k - FIRST, z) for k, z in PINS]
        assert widths == pytest.approx(WIDTHS_MM[method], abs=0.05)


def test_the_whole_frame_keeps_66_db():
    image = cobafx.form_image(*pins())
    assert image.fixed.shape == (128, 6800)
    assert image.sqnr_db >= 66
    assert image.clipped == 0 and not any(image.overflows.values())
    widths = [lateral_mm(image.fixed, image, *pin) for pin in PINS]
    assert widths == pytest.approx(WIDTHS_MM["scobar"], abs=0.05)


def test_the_pins_from_raw_codes_to_pixels():
    design, scan = pins()
    delay = {"adc_rate": 20e6, "pitch": 0.298e-3, "sound_speed": 1500, "depth": 0.064}
    keys = {"delay": delay | {"taps": 8, "phases": 64}, "envelope": {"gain_db": 39}}
    image = cobafx.form_image(design.replace(keys), scan)
    assert image.system_sqnr_db >= 40 and image.sqnr_db >= 66
    amplitude = 10 ** (image.pixels * (60 / 255 / 20))
    for (line, depth), width in zip(PINS, WIDTHS_MM["scobar"], strict=True):
        found = cobafx.point_widths(
            amplitude, image.pixel_x, image.pixel_z, (image.x[line, 0], depth)
        )
        assert 1e3 * found.lateral == pytest.approx(width, abs=0.05)
