"""Choosing frames and lines, changing keys, files that describe themselves, and the limits."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cobafx
from cobafx import InputError, Scan, form_image, load_scan
from cobafx.acquisition.scans import described, transmits
from cobafx.acquisition.scans.scan_file import KEYS
from cobafx.cli import main
from cobafx.imaging import canvas, grid
from cobafx.studies.workload import Workload
from designs import small
from scans import STANDARD, TIMING, scan_file

FRAMES = np.random.default_rng(2).integers(-2000, 2000, (3, 5, 11, 60), np.int16)
FRAMED = ["frame", *STANDARD]


@pytest.fixture
def framed(tmp_path):
    np.save(tmp_path / "rf.npy", FRAMES)
    (tmp_path / "design.toml").write_text(small().to_toml())
    return scan_file(tmp_path, axes=FRAMED, full_scale=4096, frame=0)


def test_a_frame_is_chosen_in_a_file_or_an_array(framed):
    for scan in (load_scan(framed, changes={"Frame": 2}), Scan(FRAMES, **TIMING, frame=2)):
        assert np.array_equal(scan.event(3), FRAMES[2, 3])
        assert scan.notes == ("Of frames 0 to 2, frame 2 is used.",)
    for unframed in (FRAMES[0], FRAMES[..., :2]):
        with pytest.raises(InputError, match="first axis of frames"):
            Scan(unframed, **TIMING, frame=0)


@pytest.mark.parametrize(
    "keys",
    [{}, {"angles_deg": [-9, -4, 0, 3, 8]}, {"kind": "plane", "angles_deg": [0, 1, 2, 3, 4]}],
)
def test_chosen_lines_are_those_of_the_whole_image(keys):
    whole, part = (
        form_image(small(), Scan(FRAMES[0], **TIMING, **keys, full_scale=4096, lines=lines))
        for lines in (None, (2, 3))
    )
    for name in ("fixed", "golden", "x", "z"):
        assert np.array_equal(getattr(part, name), getattr(whole, name)[2:4])


def test_one_line_of_a_huge_file_is_all_that_is_read(tmp_path):
    stored = np.lib.format.open_memmap(tmp_path / "rf.npy", "w+", "i2", (400, 1000, 11, 60))
    stored[399, 998] = FRAMES[0, 0]
    stored[399, 997] = 30000  # would raise the full scale
    path = scan_file(tmp_path, axes=FRAMED, frame=399, lines=[998, 998])
    wanted = cobafx.FrontEnd(small(), Scan(FRAMES[0, :1], **TIMING)).codes(0)
    tracemalloc.start()
    codes, peak = cobafx.FrontEnd(small(), path).codes(0), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(codes, wanted) and peak < 30e6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frame": 3}, "frame must be from 0 to 2"),
        ({"frame": -1}, "frame must be from 0 to 2"),
        ({"lines": [3, 1]}, r"\[first, last\]"),
        ({"lines": 4}, r"\[first, last\]"),
        ({"lines": [0, 5]}, "from 0 to 4"),
        ({"events": [0]}, "use lines"),
        ({"frames": 1}, "did you mean 'frame'"),
        ({"fan_deg": 60}, "write transmit.fan_deg"),
        ({"array.method": "das"}, "only table is transmit"),
        ({"transmit.knid": "plane"}, "did you mean 'kind'"),
        ({"fs": None}, "fs is missing"),
        ({"axes": None}, "cobafx inspect"),
    ],
)
def test_bad_changes_name_the_cause(framed, changes, message):
    with pytest.raises(InputError, match=message):
        load_scan(framed, changes=changes)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 5) | st.floats() | st.sampled_from(["", "3 mm"]),
    lambda inner: st.lists(inner, max_size=5),
    max_leaves=6,
)
NAMES = [*KEYS, "transmit", "axes", "file", *(f"transmit.{key}" for key in transmits.KEYS)]


@pytest.mark.filterwarnings("ignore::cobafx.CobafxWarning")
@given(st.sampled_from(["linear", "plane", "diverging"]), st.sampled_from(NAMES), VALUES)
@settings(max_examples=300)
def test_any_change_gives_a_scan_or_a_message(framed, kind, name, value):
    changes = {"transmit.kind": kind, "transmit.angles_deg": [0] * 5}
    if kind == "diverging":
        changes["transmit.source_distance"] = 0.01
    try:
        scan = load_scan(framed, changes=changes | {name: value})
    except InputError as error:
        assert str(error).startswith(str(framed))
    else:
        assert scan.event(0).shape == (11, 60) and scan.transmit.beams


@pytest.fixture
def itself(tmp_path, monkeypatch):
    """A file that describes itself, but for f0."""
    (tmp_path / "own.h5").write_bytes(b"\x89HDF")
    transmit = {"kind": "diverging", "sources": [[0, -0.01]] * 5, "line_count": 7}
    keys = {"fs": 20e6, "pitch": 0.3e-3, "t0": 1e-6, "transmit": transmit}
    found = described.Described("Own", keys, [("own", FRAMES)], FRAMED, ["A note."])
    monkeypatch.setattr(described, "describe", lambda *_: found)
    return tmp_path / "own.h5"


def test_the_scan_file_in_the_message_supplies_the_missing_key(itself):
    with pytest.raises(InputError, match="this Own file does not hold f0") as caught:
        load_scan(itself)
    shown = [line for line in str(caught.value).splitlines() if line.startswith("    ")]
    itself.with_name("s.toml").write_text("\n".join([*shown, "T0 = 2e-6", "frame = 1"]))
    scan = load_scan(itself.with_name("s.toml"), changes={"lines": [1, 2]})
    assert (scan.f0, scan.fs, scan.t0, len(scan.transmit.beams)) == (5e6, 20e6, 2e-6, 2)
    assert np.array_equal(scan.event(4), FRAMES[1, 4])
    assert scan.notes[:2] == ("own.h5 was read as Own.", "A note.")


def test_a_files_transmit_is_added_to_or_displaced(itself):
    def transmit(**keys):
        return load_scan(itself, changes={"f0": 3e6, "frame": 0, "transmit": keys}).transmit

    moved = transmit(angles_deg=[0] * 5, source_distance=0.02)
    assert moved.sources == [(0, -0.02)] * 5 and len(moved.beams) == 7
    assert len(transmit(kind="linear").beams) == 5
    assert len(transmit(line_count=None).beams) > 100


@pytest.mark.parametrize("name", ["rf.npy", "rf", "rf.dat"])
def test_a_bare_array_points_to_inspect(framed, name):
    path = framed.with_name(name)
    path.write_bytes(framed.with_name("rf.npy").read_bytes()[128 * (name == "rf.dat") :])
    with pytest.raises(InputError, match="cobafx inspect"):
        load_scan(path)


def test_image_and_vectors_take_changes_and_say_what_was_done(framed, capsys, monkeypatch):
    monkeypatch.chdir(framed.parent)
    np.save("rf.npy", (FRAMES + 2048).astype(np.uint16))
    scan = ["--scan", "scan.toml", "--scan-set", "frame=1", "--scan-set", "lines=[1,2]"]
    assert main(["image", "design.toml", *scan, "-o", "out"]) == 0
    assert "unsigned codes were centred: an offset of 2048" in capsys.readouterr().out
    wanted = form_image(small(), Scan(FRAMES[1, 1:3], **TIMING, full_scale=4096))
    assert np.array_equal(np.load("out/image.npz")["fixed"], wanted.fixed)
    assert main(["study", "budget", "design.toml", *scan, "-o", "budget", "--json"]) == 0
    budget = json.loads(capsys.readouterr().out)
    assert (budget["scan"], budget["lines"]) == ("scan.toml with frame=1, lines=[1, 2]", [0, 1])


@pytest.mark.parametrize(
    "command", ["run", "image", "vectors", "verify", "study sweep", "study optimize"]
)
def test_every_command_reads_the_changes(framed, command, capsys):
    words = [*command.split(), "phantom", "--scan-set", "frame=9", "-o", str(framed.parent / "o")]
    assert main(words) == 2 and "add --scan FILE" in capsys.readouterr().err
    assert main([*words, "--scan", str(framed)]) == 2
    assert "frame must be from 0 to 2" in capsys.readouterr().err


def test_a_journal_tells_every_change_that_alters_the_codes(framed):
    plane = {"transmit.kind": "plane", "transmit.angles_deg": [0, 1, 2, 3, 4]}
    fan = plane | {"transmit.kind": "diverging", "transmit.source_distance": 0.01}
    changes = [
        *({}, {"frame": 1}, {"lines": [0, 3]}, {"lines": [1, 4]}, {"offset": 1}, {"delayed": True}),
        *({"t0": [0, 0, 0, 0, 1e-7]}, plane, plane | {"events": [1, 2]}),
        *(plane | {"transmit.aperture": "walking"}, fan, fan | {"transmit.source_distance": 0.02}),
    ]
    prints = {Workload(small(), scan=load_scan(framed, changes=c)).fingerprint for c in changes}
    assert len(prints) == len(changes)


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        ((1 << 21, 4, 4), {}, "2,097,152 events"),
        ((1, 1 << 15, 4), {}, "32,768 channels"),
        ((1, 1, 1 << 25), {}, "samples a channel"),
        ((1, 1 << 14, 1 << 14), {}, "samples an event"),
        ((1, 1 << 14, 4), {"kind": "plane", "line_pitch": 3.1e-6}, "lines, over the limit"),
        ((1 << 16, 11, 1 << 12), {}, "the image would be"),
    ],
)
def test_past_a_limit_nothing_is_allocated(shape, keys, message):
    design, data = small(), np.broadcast_to(np.int16(1), shape)
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        form_image(design, Scan(data, **TIMING, **keys))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_an_image_kept_in_a_file_is_the_same_and_can_be_written_to(monkeypatch, tmp_path):
    scan = Scan(FRAMES[0], **TIMING)
    held = form_image(small(), scan)
    monkeypatch.setattr(canvas, "HELD_BYTES", 0)
    monkeypatch.setattr(canvas, "BLOCK_BYTES", 2000)
    filed = form_image(small(), scan)
    filed.x[:] *= 2
    filed.save(tmp_path / "image.npz")
    saved = np.load(tmp_path / "image.npz")
    assert saved["version"].shape == () and saved["version"] == 1
    for name, scale in {"fixed": 1, "golden": 1, "x": 2, "z": 1}.items():
        assert np.array_equal(saved[name], scale * getattr(held, name))
        assert np.array_equal(saved[name], getattr(filed, name))


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux's /proc")
def test_reading_a_large_canvas_leaves_it_out_of_memory():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * canvas.mmap.PAGESIZE

    before, large = resident(), canvas.Canvas(800, 10_000)
    for line in range(800):
        large.add(np.full(10_000, line))
    array = large.array()
    assert sum(block.sum() for block in canvas.blocks(array)) == 10_000 * 799 * 400
    assert resident() - before < array.nbytes / 4


@pytest.mark.parametrize("sector", [False, True])
def test_where_lines_outnumber_pixels_a_lone_one_still_shows_in_its_place(sector):
    across, along = np.linspace(0.6, -0.6, 5001)[:, None], np.linspace(0.5, 1, 20)
    x, z = (along * np.sin(across), along * np.cos(across)) if sector else (across, along)
    x, z = np.broadcast_arrays(x, z)
    amplitude = np.zeros(x.shape)
    amplitude[1234, 10] = 1
    raster, (left, right, _, _) = grid.scan_convert(amplitude, x, z)
    column = np.nanargmax(raster) % raster.shape[1] + 0.5
    assert raster.shape[1] <= grid.COLUMNS and np.nanmax(raster) > 0.8
    place = left + column / raster.shape[1] * (right - left)
    assert place == pytest.approx(x[1234, 10], abs=0.004)
