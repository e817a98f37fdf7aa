"""UFF files from pyuff-ustb's writer, with echoes timed as USTB's beamformer looks them up."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
import pyuff_ustb as ustb

import cobafx
from cobafx.acquisition.readers import hdf5
from recordings import (
    ELEMENTS,
    F0,
    FAN,
    FANNED,
    PARALLEL,
    check_point,
    lit,
    refused,
    survives_damage,
)
from uff_files import plane, write


def at(x, z):
    return ustb.Point(distance=np.hypot(x, z), azimuth=np.arctan2(x, z), elevation=0.0)


def sphere(x, z, origin=0.0):
    return {"wavefront": ustb.Wavefront.spherical, "source": at(x, z), "origin": at(origin, 0)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.uff"


@pytest.mark.parametrize("iq", [False, True], ids=["rf", "iq"])
def test_plane_waves_in_both_of_their_forms(path, iq):
    waves = [plane(-9), plane(4, distance=0.0), plane(13, ustb.Wavefront.spherical)]
    check_point(write(path, waves, iq=iq), PARALLEL)


@pytest.mark.parametrize("iq", [False, True], ids=["rf", "iq"])
def test_diverging_waves(path, iq):
    waves = [sphere(-2e-3, -4e-3), sphere(0.5e-3, -6e-3), sphere(3e-3, -3e-3)]
    check_point(write(path, waves, FANNED, iq), FANNED, **FAN)


@pytest.mark.parametrize(("iq", "stated"), [(False, False), (True, True)])
def test_a_linear_scan_off_centre_backwards_and_finer_than_the_pitch(path, iq, stated):
    lines = PARALLEL[0] + np.arange(2, -4, -1) * 0.13e-3
    waves = [sphere(x, 6e-3, x * stated) for x in lines]
    gains = [lit(PARALLEL, x, (x, 6e-3)) for x in lines]
    scan = check_point(write(path, waves, iq=iq, gains=gains), PARALLEL)
    assert any("unsteered linear" in note for note in scan.notes) != stated


def test_a_sector(path):
    foci = [(15e-3 * np.sin(a), 15e-3 * np.cos(a)) for a in np.radians([-10, 0, 5, 10, 15])]
    gains = [lit(FANNED, 0, focus) for focus in foci]
    check_point(write(path, [sphere(*f) for f in foci], FANNED, True, gains), FANNED)


def test_a_probe_that_runs_backwards_and_is_not_centred(path):
    moved = (PARALLEL[0] + 1e-3, PARALLEL[1])
    check_point(write(path, [plane(-9), plane(6)], moved, x=ELEMENTS[::-1] + 1e-3), PARALLEL)


@pytest.mark.parametrize("sequence", [list, lambda waves: waves[0]], ids=["list", "lone"])
def test_one_wave_with_its_trailing_axes_dropped(path, sequence):
    check_point(write(path, [plane(7)], data=lambda d: d[..., 0], sequence=sequence), PARALLEL)


def test_a_frame_is_read_alone_and_only_when_asked_for(path, monkeypatch):
    write(path, [plane(-9), plane(6)], data=lambda d: d[..., None] * [0, 1, 3])
    check_point(path, PARALLEL, level=3, frame=2)
    reads, read = [], hdf5._Dataset.read
    monkeypatch.setattr(hdf5._Dataset, "read", lambda *a: reads.append(a[1]) or read(*a))
    scan = cobafx.load_scan(path, changes={"frame": 2, "offset": 0})
    assert not reads
    scan.event(1)
    assert reads == [((2, 3), (1, 2), (0, 24), (0, 300))]


def test_one_of_several_data_sets_must_be_named(path):
    write(path, [plane(0)], point=(0, 5e-3), location="first")
    write(path, [plane(5)], location="more/second")
    refused(path, r"several data sets \(first, more/second\)")
    refused(path, "no data set 'frist'.*first", variable="frist")
    check_point(path, PARALLEL, variable="/more/second")


def test_rf_with_no_pulse_needs_f0(path):
    refused(write(path, [plane(5)], pulse=None), "does not hold f0")
    check_point(path, PARALLEL, f0=F0)


TWO = [plane(0), plane(5)]


@pytest.mark.parametrize(
    ("waves", "changes", "message"),
    [
        (TWO, {"z": -20 * ELEMENTS**2}, "curved probe"),
        (TWO, {"y": np.tile([-1e-4, 1e-4], 12)}, "matrix probe"),
        (TWO, {"x": ELEMENTS + 1e-4 * (ELEMENTS > 0)}, "uneven pitch"),
        (TWO, {"data": lambda d: d.transpose(1, 0, 2)}, "2 events of 300 channels"),
        (TWO, {"data": lambda d: d + 1j}, "complex, but modulation_frequency"),
        (TWO, {"modulation_frequency": F0}, "real, but modulation_frequency"),
        (TWO, {"sampling_frequency": np.nan}, "sampling_frequency holds NaN"),
        (TWO, {"sampling_frequency": np.ones(2)}, "not a well-formed"),
        (TWO, {"sound_speed": 0.0}, "sound_speed must be positive"),
        *[(TWO, {key: None}, f"{key} is missing") for key in ("probe", "sequence")],
        ([plane(0), sphere(0, -5e-3)], {}, "mixes diverging and plane"),
        ([plane(0, elevation=0.1)], {}, "steered in elevation"),
        ([plane(0, ustb.Wavefront.photoacoustic)], {}, "photoacoustic"),
        ([sphere(9e-3, 0)], {}, "beyond its ends"),
        ([sphere(x + 2e-3, 9e-3, x) for x in (0, 1e-3)], {}, "steered linear scan"),
        ([sphere(-2 * x, 9e-3, x) for x in (-1e-3, 1e-3)], {}, "nor meet on the array"),
        ([sphere(x, 9e-3) for x in (0, 2e-4, 9e-4)], {}, "unevenly spaced"),
        ([sphere(1e-3, z, 1e-3) for z in (5e-3, 9e-3)], {}, "focal zones"),
        ([sphere(x, 9e-3) for x in (-1e-3, 1e-3)], {}, "do not tell a linear scan"),
    ],
)
def test_what_cannot_be_imaged_is_named(path, waves, changes, message):
    refused(write(path, waves, **changes), message)


def test_beamformed_data_is_named(path):
    with h5py.File(path, "w") as file:
        file.create_group("b_data").attrs["class"] = np.bytes_("uff.beamformed_data")
    refused(path, "beamformed data only")


def test_missing_samples_are_named(path):
    with h5py.File(write(path, TWO), "a") as file:
        del file["acq/raw/data"]
    refused(path, "raw.data is missing")


def test_damage(path):
    survives_damage(write(path, TWO, data=lambda d: d[:8]))


def test_other_files_load_no_hdf5_library(tmp_path):
    np.save(tmp_path / "rf.npy", np.ones((2, 3, 40)))
    (tmp_path / "scan.toml").write_text(
        'file = "rf.npy"\naxes = ["event", "channel", "sample"]\nfs = 2e7\nf0 = 5e6\npitch = 3e-4\n'
    )
    code = (
        "import sys, pathlib, cobafx; from cobafx.acquisition.scans.described import describe;"
        "cobafx.load_scan('scan.toml').event(0); print(describe(pathlib.Path('rf.npy')),"
        "{'h5py', 'pyuff_ustb'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) == b"None set()\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"centre_channel": [3, 4]}, "3 that rise in even steps"),
        ({"centre_channel": [5, 4, 3]}, "rise in even steps"),
        ({"centre_channel": [3, 4, 6]}, "rise in even steps"),
        ({"centre_channel": [3, 4, 5], "line_pitch": 1e-4}, "line_pitch"),
        ({"centre_channel": [3, 4, 5], "angles_deg": [-5, 0, 5]}, "one number"),
    ],
)
def test_the_list_of_centre_channels_that_linear_files_use_is_checked(keys, message):
    with pytest.raises(cobafx.InputError, match=message):
        cobafx.Scan(np.ones((3, 8, 40)), fs=20e6, f0=F0, pitch=2e-4, **keys)


@pytest.mark.parametrize("origin", [lambda x: ELEMENTS[0], lambda x: x], ids=["first", "focus"])
def test_an_origin_that_the_foci_belie_does_not_move_the_fan(path, origin):
    foci = [(9e-3 * np.sin(a), 9e-3 * np.cos(a)) for a in np.radians([-10, 0, 5, 10, 15])]
    waves, gains = [sphere(*f, origin(f[0])) for f in foci], [lit(FANNED, 0, f) for f in foci]
    scan = check_point(write(path, waves, FANNED, gains=gains), FANNED)
    assert any("conflict" in note for note in scan.notes)


def test_nor_does_it_turn_a_linear_scan_into_a_fan(path):
    waves = [sphere(x, 6e-3, ELEMENTS[0]) for x in ELEMENTS[14:19]]
    check_point(write(path, waves, gains=[0, 0, 1, 0, 0]), PARALLEL)


def test_foci_on_an_arc_about_a_point_behind_the_array(path):
    angles = np.radians([-10, 0, 5, 10, 15])
    waves = [sphere(12e-3 * np.sin(a), 12e-3 * np.cos(a) - 3e-3) for a in angles]
    point = (3e-3 * np.tan(angles[3]) + FANNED[0], FANNED[1])
    check_point(write(path, waves, point, gains=[0, 0, 0, 1, 0]), point)


def test_lines_that_start_a_little_beyond_the_end_elements(path):
    lines = np.linspace(-2.4e-3, 2.4e-3, 5)
    waves, point = [sphere(x, 6e-3) for x in lines], (lines[-1], PARALLEL[1])
    check_point(write(path, waves, point, gains=[0, 0, 0, 0, 1]), point)


@pytest.mark.parametrize("iq", [False, True], ids=["rf", "iq"])
def test_synthetic_aperture(path, iq):
    waves = [sphere(x, 0) for x in ELEMENTS[[20, 3, 12]]]
    check_point(write(path, waves, iq=iq), PARALLEL)
