import numpy as np
import pytest
from scipy.signal import hilbert

from cobafx import (
    CobafxWarning,
    FrontEnd,
    Scan,
    Scatterers,
    form_image,
    point_widths,
    simulate_scan,
)
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.imaging.envelope import decibels, envelope
from designs import small
from scans import TIMING, scan_file

DEPTH = 780 * 1540 / 80e6  # on a sample, so that the root's aliases are symmetric about it


def point_scan(**keys):
    keys |= {"fs": 20e6, "f0": 3.5e6, "pitch": 0.22e-3, "channels": 31, "line_pitch": 0.2e-3}
    point = Scatterers(0.6e-3, DEPTH)
    return simulate_scan(point, focus=DEPTH, depths=(7.7e-3, 23e-3), lines=21, **keys)


def burst(n):
    shape = np.exp(-(((n - 100) / 15) ** 2))
    return shape * np.cos(1.3 * n), shape


@pytest.mark.parametrize("advance", [0, 7, 3.5, 0.25])
def test_envelope_of_a_burst_is_its_gaussian_moved_by_the_advance(advance):
    n = np.arange(257)
    assert np.allclose(envelope(burst(n)[0], advance), burst(n + advance)[1], atol=1e-9)


def test_a_loud_start_does_not_wrap_to_the_end():
    line = burst(np.arange(100, 1100))[0]
    assert envelope(line)[-20:].max() < np.abs(hilbert(line))[-20:].max() / 100


def test_decibels_have_a_floor():
    assert decibels(np.array([2, 0.2, 0]), 2, -60) == pytest.approx([0, -20, -60])
    assert decibels(np.zeros(1), 0, -60) == pytest.approx([-60])


@pytest.mark.parametrize(
    ("method", "taps"), [("das", None), ("das", 2), ("coba", 60), ("scoba", 61), ("scobar", 120)]
)
def test_a_point_lands_where_it_is_whatever_the_group_delay(method, taps):
    keys = {"filter__coefficients": [1, 1]} if taps == 2 else {"filter__taps": taps}
    image = form_image(small(method, 31, **keys), point_scan())
    for picture in (image.fixed, image.golden):
        # On real RF a convolutional main lobe is flat-topped, so take centroids, not the peak.
        assert np.average(image.x, weights=picture**4) == pytest.approx(0.6e-3, abs=2e-6)
        depth = np.average(image.z[13], weights=picture[13] ** 4)
        assert depth == pytest.approx(DEPTH, abs=0.1 * 1540 / 80e6)  # a tenth of a sample
    assert np.abs(image.fixed - image.golden).max() < 1e-3 * image.golden.max()
    assert image.clipped == 0


def test_das_of_a_unit_point_is_the_sum_of_its_echoes():
    image = form_image(small("das", 31), point_scan(full_scale=2))
    angle = np.arctan(np.arange(-15, 16) * 0.22e-3 / DEPTH)
    gains = np.cos(angle) ** 1.5 * np.sinc(np.sin(angle) / 2)  # half-wavelength strips
    assert image.golden.max() == pytest.approx(gains.mean() * gains.sum() / 2, rel=5e-3)


def test_a_scan_file_gives_an_image_file(tmp_path):
    np.save(tmp_path / "rf.npy", np.random.default_rng(0).normal(size=(3, 11, 40)))
    image = form_image(small().to_dict(), scan_file(tmp_path))
    image.save(tmp_path / "saved")
    with np.load(tmp_path / "saved") as saved:
        for name in ("fixed", "golden", "x", "z"):
            assert saved[name].shape == (3, 80)
            assert np.array_equal(saved[name], getattr(image, name))


@pytest.mark.parametrize(("full_scale", "message"), [(0.1, "clipped"), (1e5, "largest input code")])
def test_a_poor_full_scale_earns_a_warning(full_scale, message):
    rf = np.random.default_rng(0).normal(size=(1, 11, 40))
    with pytest.warns(CobafxWarning, match=message):
        form_image(small(), Scan(rf, **TIMING, full_scale=full_scale))


@pytest.mark.parametrize(("elements", "word"), [(1, "s16/15"), (8, "s12/0"), (255, "s10/14")])
def test_the_demo_fills_any_input_without_clipping(elements, word):
    design = small("das", elements, formats__input=word)
    front = FrontEnd(design, demo_scan(design))
    peak = max(np.abs(front.codes(line)).max() for line in (20, 45, 70))
    assert 0.8 < peak / design.formats["input"].max_code < 1
    assert front.clipped == 0


@pytest.mark.parametrize(("advance", "factor"), [(0, 1), (2.5, 1), (0, 4), (3.25, 3)])
def test_envelope_of_iq_is_its_magnitude_between_samples_too(advance, factor):
    line = burst(np.arange(257))[1] * np.exp(-1.3j * np.arange(257))
    wanted = burst(np.arange(257 * factor) / factor + advance)[1]
    assert np.allclose(envelope(line, advance, factor), wanted, atol=1e-5)


def test_bright_iq_does_not_ring_into_a_dark_stretch_and_keeps_its_samples():
    line = np.random.default_rng(0).normal(size=(200, 2)) @ [1, 1j]
    line[80:120] = 0
    fine = envelope(line, 0, 4)
    assert np.array_equal(fine[::4], np.abs(line))
    assert not fine[4 * 92 : 4 * 108].any()  # the kernel reaches 12 samples


def iq_design(method, fs, taps=None):
    fir = {"taps": taps, "band": 3e6} if taps else {}
    return small(method, 31, signal__kind="iq", signal__fs=fs, filter=fir)


@pytest.mark.parametrize(("method", "taps"), [("das", 20), ("coba", None), ("scobar", 21)])
def test_an_iq_point_passes_a_low_pass_and_lands_where_it_is(method, taps):
    image = form_image(iq_design(method, 9e6, taps), point_scan())
    place = [np.average(v, weights=image.fixed**4) for v in (image.x, image.z)]
    assert place == pytest.approx([0.6e-3, DEPTH], abs=5e-6)
    unfiltered = form_image(iq_design(method, 9e6), point_scan()).golden.max()
    assert image.fixed.max() == pytest.approx(unfiltered, rel=0.03)


def test_das_gives_the_same_envelope_from_rf_and_from_iq():
    scan = point_scan(full_scale=2)
    rf, iq = (form_image(d, scan) for d in (small("das", 31), iq_design("das", 40e6)))
    assert np.array_equal(rf.z, iq.z)
    assert np.abs(rf.golden - iq.golden).max() < 5e-3 * rf.golden.max()


@pytest.mark.parametrize("method", ["das", "coba"])
@pytest.mark.parametrize("fs", [3.5e6, 3.7e6, 4.1e6])
def test_a_low_iq_rate_measures_the_widths_of_a_high_one(method, fs):
    scan = point_scan(cycles=4)
    images = (form_image(iq_design(method, rate), scan) for rate in (fs, 40e6))
    low, high = (point_widths(i.fixed, i.x, i.z, (0.6e-3, DEPTH)) for i in images)
    assert low == pytest.approx(high, rel=0.03)


@pytest.mark.parametrize(("elements", "word"), [(1, "s16/15"), (63, "s12/0")])
def test_the_demo_fills_an_iq_input_without_clipping(elements, word):
    design = small("das", elements, signal__kind="iq", signal__fs=7e6, formats__input=word)
    front = FrontEnd(design, demo_scan(design))
    peak = max(np.abs(front.values(line)).max() for line in (20, 45, 70))
    assert 0.8 < peak / design.formats["input"].values(design.formats["input"].max_code) < 1
