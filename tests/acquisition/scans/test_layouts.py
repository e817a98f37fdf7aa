"""Samples that lie otherwise than in one axis each, and transmits that a scan file describes."""

import zipfile

import numpy as np
import pytest
from scipy.io import savemat

import cobafx
from cobafx.acquisition.readers.storage import Spool
from cobafx.cli import main
from cobafx.imaging.preview import preview
from containers import RF
from designs import small
from recordings import (
    DESIGN,
    ELEMENTS,
    F0,
    FAN,
    FANNED,
    PARALLEL,
    PITCH,
    C,
    check_point,
    echo,
    refused,
)
from scans import scan_file

TIMES = 2e-6 + np.arange(340) / 20e6
PROBE = {"f0": F0, "pitch": PITCH, "sound_speed": C, "t0": TIMES[0]}


def events_of(folder, array, changes=None, **keys):
    np.save(folder / "rf.npy", array)
    scan = cobafx.load_scan(scan_file(folder, offset=0, **keys), changes=changes)
    return np.array([scan.event(k) for k in range(scan.events)])


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((3, 5, 11, 1), "event channel sample iq"),
        ((1, 3, 1, 5, 11, 1), "event channel sample"),
        ((1, 3, 5, 1, 11), "frame event channel sample"),
    ],
)
def test_axes_of_length_one(tmp_path, shape, axes):
    assert np.array_equal(events_of(tmp_path, RF.reshape(shape), axes=axes.split()), RF)


def test_an_axis_too_many_is_still_refused(tmp_path):
    with pytest.raises(cobafx.InputError, match="name each stored axis"):
        events_of(tmp_path, np.stack([RF, RF])[None])


@pytest.mark.parametrize("spare", [0, 4, 26])
@pytest.mark.parametrize("iq", [False, True])
def test_events_end_to_end_with_zeros_after_them(tmp_path, spare, iq):
    data = RF * (1 + 2j if iq else 1)
    buffer = np.pad(np.hstack(data).T, [(0, spare), (0, 0)])[..., None] * [3, 1]
    keys = {"axes": ["sample", "channel", "frame"], "samples_per_event": 11, "frame": 1}
    assert np.array_equal(events_of(tmp_path, buffer, **keys), data)


def test_a_length_that_leaves_echoes_over_earns_a_warning(tmp_path):
    with pytest.warns(cobafx.CobafxWarning, match="leaves 3 of the 33 samples over"):
        events_of(tmp_path, np.hstack(RF), axes=["channel", "sample"], samples_per_event=10)


def full_matrix(point):
    """(transmit, sample, receive)."""
    ways = np.hypot(point[0] - ELEMENTS, point[1])
    return np.array([echo(point, way / C, TIMES).real for way in ways])


@pytest.mark.parametrize(("point", "keys"), [(PARALLEL, {}), (FANNED, FAN)])
def test_synthetic_aperture(tmp_path, point, keys):
    np.save(tmp_path / "rf.npy", full_matrix(point))
    axes, transmit = ["event", "sample", "channel"], {"kind": "synthetic"}
    check_point(scan_file(tmp_path, axes=axes, transmit=transmit, **PROBE), point, **keys)


@pytest.mark.parametrize("half", [False, True])
def test_a_list_of_pairs_in_any_order_from_its_draft(tmp_path, half):
    tx, rx = np.triu_indices(24) if half else np.indices((24, 24)).reshape(2, -1)
    order = np.random.default_rng(0).permutation(len(tx))
    tx, rx, draft = tx[order], rx[order], tmp_path / "scan.toml"
    stored = {"time_data": full_matrix(PARALLEL)[tx, :, rx].T, "tx": tx + 1.0, "rx": rx + 1.0}
    savemat(tmp_path / "fmc.mat", {"exp_data": stored})
    assert cobafx.inspect_file(tmp_path / "fmc.mat", output=draft)["missing"] == [
        "fs",
        "f0",
        "pitch",
    ]
    scan = check_point(draft, PARALLEL, fs=20e6, **PROBE)
    assert any("reciprocity" in note for note in scan.notes) == half


PAIRS = {"axes": ["pair", "sample"], "pair_transmits": [0, 0, 2], "pair_receives": [0, 1, 1]}


def test_pairs_that_were_not_recorded_are_zeros(tmp_path):
    (a, b, c), none = RF[0, :3], 0 * RF[0, 0]
    assert np.array_equal(events_of(tmp_path, RF[0, :3], **PAIRS), [[a, b, none], [none, c, none]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (PAIRS | {"pair_receives": [0, 0, 1]}, "listed twice"),
        (PAIRS | {"pair_receives": [0, 1]}, "holds 3 pairs"),
        (PAIRS | {"pair_receives": None}, "both pair_transmits and pair_receives"),
        (PAIRS | {"pair_transmits": [5, 5, 6], "pair_receives": [5, 6, 6]}, "from 0 or from 1"),
        (PAIRS | {"samples_per_event": 4}, "cannot name"),
        ({"axes": ["channel", "sample"], "samples_per_event": 12}, "more than the 11"),
        ({"axes": ["channel", "sample"], "workspace": "a.mat"}, "in place of axes"),
        ({"axes": ["channel", "sample"], "transmit": {"kind": "synthetic"}}, "each of 1 events"),
        ({"axes": ["channel", "sample"], "transmit": {"apex_distance": 0.01}}, "for sector scans"),
    ],
)
def test_what_does_not_fit_is_named(tmp_path, keys, message):
    np.save(tmp_path / "rf.npy", RF[0, :3])
    refused(scan_file(tmp_path, **keys), message)


@pytest.mark.parametrize("behind", [0, 4e-3])
def test_lines_between_a_sectors_beams_find_a_point_there(tmp_path, behind):
    angles = np.radians([-1, 5, 11, 17])  # so that 9 degrees is a line of the third
    point = (
        behind * np.tan(np.radians(9)) + 9e-3 * np.sin(np.radians(9)),
        9e-3 * np.cos(np.radians(9)),
    )
    ways = (point[0] - behind * np.tan(angles)) * np.sin(angles) + point[1] * np.cos(angles)
    np.save(tmp_path / "rf.npy", [echo(point, way / C, TIMES).real for way in ways])
    fan = {
        "kind": "sector",
        "angles_deg": [-1, 5, 11, 17],
        "apex_distance": behind,
        "lines_per_event": 3,
    }
    path = scan_file(tmp_path, axes=["event", "sample", "channel"], transmit=fan, **PROBE)
    assert len(check_point(path, point).transmit.beams) == 12
    assert list(check_point(path, point, lines=[5, 6]).transmit.events) == [1, 2]
    image = cobafx.form_image(small("das", 15, **DESIGN), path)
    width = cobafx.point_widths(image.fixed, image.x, image.z, point, reach=3e-3).lateral
    assert width == pytest.approx(1.21 * C / F0 * 9e-3 / (15 * PITCH), rel=0.1)


def test_an_npz_past_the_limits_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    header = {"descr": "|i1", "fortran_order": False, "shape": (1, 2, (1 << 24) + 1)}
    with (
        zipfile.ZipFile(tmp_path / "rf.npz", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("rf.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(member, header)
        member.write(bytes(2 * header["shape"][2]))
    monkeypatch.setattr(Spool, "append", None)
    refused(scan_file(tmp_path, file="rf.npz"), "over the limit")
    monkeypatch.setattr("cobafx.acquisition.inspection.contents.ARRAY_BYTES", 1000)
    (array,) = cobafx.inspect_file(tmp_path / "rf.npz")["arrays"]
    assert array["sampled"] and array["shape"] == [*header["shape"]]


def test_the_preview_shows_the_point_and_overwrites_nothing(tmp_path):
    np.save(tmp_path / "rf.npy", full_matrix(PARALLEL))
    path = scan_file(
        tmp_path, axes=["event", "sample", "channel"], transmit={"kind": "synthetic"}, **PROBE
    )
    seen = preview(path)
    peak = np.unravel_index(seen.envelope.argmax(), seen.envelope.shape)
    assert (seen.x[peak], seen.z[peak]) == pytest.approx(PARALLEL, abs=1e-4)
    command = ["inspect", str(path), "-o", str(tmp_path / "look.png")]
    assert main(command) == 0 and (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) == 2
