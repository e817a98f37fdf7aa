"""Files in zea's two layouts, in which the first element fires at 0."""

import h5py
import hdf5plugin
import numpy as np
import pytest

import cobafx
from designs import shared, small
from recordings import (
    ELEMENTS,
    F0,
    PARALLEL,
    C,
    check_point,
    echo,
    first_arrival,
    lit,
    refused,
    survives_damage,
)

STARTS, PEAK = np.array([2.1e-6, 2.33e-6, 2.2e-6]), 0.6e-6


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.hdf5"


def write(path, focused=False, iq=False, track="tracks/track_0/", packing=None, **changes):
    fs, angles, lines = 5e6 if iq else 20e6, np.array([-0.2, 0.05, 0.15]), ELEMENTS[15:18]
    laws = [lambda x, a=a: x * np.sin(a) / C for a in angles]
    on, gains = np.ones((3, 24)), [1, 1, 1]
    if focused:
        laws = [lambda x, f=f: -np.hypot(x - f, 14e-3) / C for f in lines]
        on, gains = abs(ELEMENTS - lines[:, None]) < 1.1e-3, lit(PARALLEL, lines, (lines, 14e-3))
    delays = np.array([law(ELEMENTS) for law in laws])
    leads, ticks, data = (
        np.where(on, delays, np.inf).min(axis=1),
        np.arange(round(17e-6 * fs)) / fs,
        [],
    )
    for law, lead, start, gain in zip(laws, leads, STARTS, gains, strict=True):
        signal = gain * echo(PARALLEL, first_arrival(PARALLEL, law) - lead + PEAK, start + ticks)
        turned = signal * np.exp(-2j * np.pi * F0 * ticks)[:, None]
        data.append(np.stack([turned.real, turned.imag] if iq else [signal.real], -1))
    late = np.arange(400) / 250e6 - PEAK
    scan = {
        "sampling_frequency": fs,
        "center_frequency": F0,
        "sound_speed": C,
        "initial_times": STARTS,
        "t0_delays": (delays - leads[:, None]) * on,
        "tx_apodizations": on * 1.0,
        "focus_distances": np.full(3, 14e-3 if focused else np.inf),
        "polar_angles": angles * (not focused),
        "transmit_origins": np.outer(lines * focused, [1, 0, 0]),
        "waveforms_two_way": np.tile(
            np.exp(-((late / 0.2e-6) ** 2)) * np.cos(2 * np.pi * F0 * late), (3, 1)
        ),
    }
    data = changes.pop("data", np.asarray)(np.array([data], np.float32))
    with h5py.File(path, "a") as file:
        file.create_dataset(f"{track}data/raw_data", data=data, **packing or {})
        file.require_dataset(f"{'probe' if track else 'scan'}/probe_geometry", (24, 3), "f8")[
            :, 0
        ] = ELEMENTS
        for key, value in (scan | changes).items():
            if value is not None:
                file[f"{track}scan/{key}"] = value
    return path


@pytest.mark.parametrize("focused", [False, True])
@pytest.mark.parametrize("iq", [False, True])
def test_plane_and_focused_waves_under_blosc(path, focused, iq):
    scan = check_point(write(path, focused, iq, packing=hdf5plugin.Blosc()), PARALLEL)
    assert not any("conflict" in note for note in scan.notes)


def test_the_earlier_layout_with_focus_distances_in_wavelengths(path):
    write(path, True, track="", focus_distances=np.full(3, 37.3), transmit_origins=None)
    with h5py.File(path, "a") as file:
        waveform = file.pop("scan/waveforms_two_way")[0]
        file["scan/waveforms_two_way/waveform_000"] = np.roll(waveform, 99)
        file["scan/waveforms_two_way/waveform_001"] = waveform
        file["scan/tx_waveform_indices"] = [1, 1, 1]
    assert any("conflict" in note for note in check_point(path, PARALLEL).notes)


def test_a_receive_aperture_that_is_a_part_of_the_probe(path):
    order = np.random.default_rng(0).permutation(np.arange(7, 24))
    keys = {"rx_aperture_indices": np.tile(order, (3, 1)), "data": lambda d: d[..., order, :]}
    check_point(write(path, True, **keys), PARALLEL)


def test_one_of_several_tracks_must_be_named_and_the_draft_asks_for_it(path):
    write(write(path, data=np.zeros_like), track="tracks/track_1/")
    refused(path, "several data sets")
    assert cobafx.inspect_file(path, output=path.with_suffix(".toml"))["missing"] == ["variable"]
    check_point(path.with_suffix(".toml"), PARALLEL, variable="tracks/track_1/data/raw_data")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sound_speed": None}, "does not settle sound_speed"),
        ({"center_frequency": [4e6, 4e6, 5e6]}, "differ in center_frequency"),
        ({"t0_delays": np.zeros((3, 23))}, r"shape \(3, 24\)"),
        ({"initial_times": None}, "initial_times is missing"),
        ({"rx_aperture_indices": np.zeros((3, 24))}, "distinct elements"),
        ({"data": lambda d: d.repeat(3, -1)}, "1 for RF or 2 for IQ"),
    ],
)
def test_what_cannot_be_imaged_is_named(path, changes, message):
    refused(write(path, **changes), message)


def test_a_file_from_zeas_own_writer():
    design = small("das", 31, signal__kind="iq", signal__fs=5e6, signal__f0=5e6)
    image = cobafx.form_image(design, shared("cases/scans/zea_rf.hdf5"))
    peak = np.unravel_index(image.golden.argmax(), image.golden.shape)
    assert (image.x[peak], image.z[peak]) == pytest.approx((2.85e-3, 15e-3), abs=5e-5)


def test_damage(path):
    survives_damage(write(path, data=lambda d: d[:, :, :4], waveforms_two_way=None))
