import json
import tomllib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from cobafx import InputError, inspect_file, load_scan
from cobafx.acquisition.inspection import contents
from cobafx.cli import main
from containers import IQ, RF, save_v73
from designs import shared
from scans import STANDARD, TIMING, scan_file

ANSWERS = {"axes": STANDARD, **TIMING, "transmit.kind": "linear"}


def write_each(folder):
    """Each file's name, and what its draft must be told besides ANSWERS."""
    np.save(folder / "a.npy", RF)
    np.savez(folder / "a.npz", rf=RF, fs=2e7, angles=[1, 2], note="text")
    savemat(folder / "a.mat", {"acq": {"rf": RF, "fs": 2e7}})
    save_v73(folder / "b.mat", {"sets": [RF, "text"]})
    with h5py.File(folder / "a.h5", "w") as file:
        file["x/one"], file["x/two"] = -RF, RF
    RF.tofile(folder / "a.bin")
    for k, event in enumerate(RF):
        rows = np.column_stack([np.arange(5), event])
        header = ",".join(["channel", *(f"s{n}" for n in range(11))])
        np.savetxt(folder / f"a{k}.csv", rows, "%d", ",", header=header)
    plain = {name: {} for name in ("a.npy", "a.npz", "a.mat", "b.mat", "a*.csv")}
    return plain | {"a.h5": {"variable": "x/two"}, "a.bin": {"dtype": "int16", "shape": RF.shape}}


def test_a_draft_loads_once_all_its_gaps_are_filled_and_not_before(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for k, (name, more) in enumerate(write_each(tmp_path).items()):
        answers, draft = ANSWERS | more, tmp_path / "drafts" / f"{k}.toml"
        facts = inspect_file(name, output=draft)
        assert facts["suggested"] == ["fs"] * (name in ("a.npz", "a.mat"))
        answers = {key: value for key, value in answers.items() if key not in facts["suggested"]}
        assert set(facts["missing"]) == set(answers)
        for key in answers:
            with pytest.raises(InputError, match=f"fill in {key}:"):
                load_scan(draft, changes={k: v for k, v in answers.items() if k != key})
        scan = load_scan(draft, changes=answers | {"offset": 0})
        assert np.array_equal([scan.event(k) for k in range(scan.events)], RF)


def test_arrays_scalars_and_ranges(tmp_path, capsys):
    holed = IQ.copy()
    holed[0, 0, 0] = complex(np.nan, 9000)
    savemat(tmp_path / "a.mat", {"p": {"gain": 3, "Fs": 20.0, "probe": "L7"}, "iq": holed})
    assert main(["inspect", str(tmp_path / "a.mat"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    array = {"name": "iq", "shape": [3, 5, 11], "dtype": "complex128", "sampled": False}
    assert facts["arrays"] == [array | {"min": RF.min(), "max": 9000, "not_finite": 1}]
    assert list(facts["scalars"].items()) == [("p.Fs", 20), ("p.gain", 3), ("p.probe", "L7")]
    assert 'fs = "20 MHz"  # SUGGESTED by p.Fs = 20' in facts["draft"]


@pytest.mark.parametrize("name", ["a.npy", "a.mat"])
@pytest.mark.parametrize("block", [6, 30, 128])
def test_a_range_read_in_blocks_misses_nothing(tmp_path, monkeypatch, name, block):
    monkeypatch.setattr(contents, "BLOCK_BYTES", block * 8)
    holes = np.full(RF.shape, np.nan)
    np.save(tmp_path / "a.npy", holes)
    savemat(tmp_path / "a.mat", {"a": holes})
    assert inspect_file(tmp_path / name)["arrays"][0]["not_finite"] == RF.size


def test_a_draft_never_overwrites(tmp_path, capsys):
    np.save(tmp_path / "rf.npy", RF)
    command = ["inspect", str(tmp_path / "rf.npy"), "-o", str(tmp_path / "scan.toml")]
    assert main(command) == 0
    assert "fill in axes, fs, f0, pitch, transmit.kind" in capsys.readouterr().out
    assert tomllib.loads((tmp_path / "scan.toml").read_text())["file"] == "rf.npy"
    (tmp_path / "scan.toml").write_text("mine")
    assert main(command) == 2
    assert (tmp_path / "scan.toml").read_text() == "mine"


@settings(max_examples=25)
@given(st.text("a \"'\\#=[]\n\r\t\x1b\x7f\x9b\u202e\u2028\xe9\U0001f600", min_size=1, max_size=8))
def test_names_stay_text_in_toml_and_on_the_terminal(tmp_path_factory, capsys, name):
    path = tmp_path_factory.mktemp("names") / f"{name}.h5"
    with h5py.File(path, "w") as file:
        file[f"{name}/rf"], file[f"{name}/fs"], file.attrs[name] = RF, f"{name}\nf0 = 1", name
    assert main(["inspect", str(path)]) == 0
    shown = capsys.readouterr().out
    table = tomllib.loads(shown)
    assert (table["file"], table["variable"], table["f0"]) == (str(path), f"{name}/rf", "?")
    assert main(["inspect", str(path), "--variable", "gone"]) == 2
    assert (shown + capsys.readouterr().err).replace("\n", "").isprintable()


def test_a_scan_file_is_checked_and_summarised(tmp_path):
    np.save(tmp_path / "rf.npy", RF)
    facts = inspect_file(scan_file(tmp_path, offset=0).rename(tmp_path / "my.scan"))
    sizes = {"events": 3, "channels": 5, "samples": 11, "transmit.kind": "linear", **TIMING}
    assert facts["scan"].items() >= sizes.items() and facts["draft"] is None
    assert (facts["arrays"][0]["min"], facts["arrays"][0]["max"]) == (RF.min(), RF.max())
    with pytest.raises(InputError, match="fs is missing"):
        inspect_file(scan_file(tmp_path, fs=None))


def test_every_container_cut_short_is_refused(tmp_path):
    write_each(tmp_path)
    for name in ("a.npy", "a.npz", "a.mat", "b.mat", "a.h5", "a0.csv"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-20])
        with pytest.raises(InputError, match=r"damaged|cut short"):
            inspect_file(tmp_path / name)


def test_the_draft_of_a_file_that_describes_itself_loads_as_it_is(tmp_path):
    facts = inspect_file(shared("data/disk/PWI_disk.mat"), output=tmp_path / "scan.toml")
    assert facts["missing"] == [] and facts["scan"]["frames"] == 32
    scan = load_scan(tmp_path / "scan.toml")
    assert (scan.channels, scan.samples, scan.f0, scan.pitch) == (128, 334, 5e6, 0.298e-3)


@pytest.mark.parametrize(
    ("scalars", "key", "value"),
    [
        ({"Fs": 31.25}, "fs", "31.25 MHz"),
        ({"pitch": 0.3, "element_spacing": 3e-4}, "pitch", "0.3 mm"),
        ({"pitch": 0.3, "element_spacing": 2e-4}, "pitch", "?"),
        ({"pitch_um": 245}, "pitch", "245 um"),
        ({"c": 1480}, "sound_speed", 1480),
        ({"c": 3}, "sound_speed", None),
        ({"t0": 12.5}, "t0", None),
    ],
)
def test_a_scalar_is_suggested_where_its_size_tells_its_unit(tmp_path, scalars, key, value):
    np.savez(tmp_path / "a.npz", rf=RF, **scalars)
    facts = inspect_file(tmp_path / "a.npz")
    assert tomllib.loads(facts["draft"]).get(key) == value
    assert (key in facts["suggested"]) == (value not in ("?", None))
