"""The commands on a design with delays and an envelope."""

import json
import tomllib

import numpy as np
import pytest

import cobafx
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.cli import main
from exporting import tool
from receiver_oracle import receiver_line, steering
from receivers import receiver


def saved(design, folder):
    (folder / "design.toml").write_text(design.to_toml())
    return str(folder / "design.toml")


@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_model_steers_each_line(kind, tmp_path):
    design = receiver(kind)
    adc = np.random.default_rng(0).integers(-128, 128, (2, 30, 3, *design.part_shape))
    np.save(tmp_path / "adc.npy", adc)
    line = ["model", saved(design, tmp_path), str(tmp_path / "adc.npy"), "-o", f"{tmp_path}/o.npz"]
    assert main([*line, "--angle=-20,35", "--origin", "0.5mm"]) == 0
    with np.load(tmp_path / "o.npz") as made:
        for k, angle in enumerate([-20, 35]):
            codes, flags = receiver_line(design, adc[k].tolist(), steering(design, angle, 5e-4))
            assert {name: made[name][k].tolist() for name in codes} == codes
            assert made["flags"][k].tolist() == flags
    for bad in (["--angle=1,2,3"], ["--angle=91"], ["--origin=1"], ["--angle=left"]):
        assert main([*line, *bad]) == 2


def test_a_draft_takes_the_geometry_of_the_scan_and_keeps_every_key():
    design = receiver(delay__rounding="floor", delay__depth=0.07, envelope__taps=7)
    assert cobafx.load_design(tomllib.loads(cobafx.draft_design(design))) == design
    scan = demo_scan(design)
    plain = receiver(blocks=[])
    drafted = tomllib.loads(cobafx.draft_design(plain, scan=scan, changes={"delay.taps": 6}))
    assert (drafted["delay"]["adc_rate"], drafted["delay"]["pitch"]) == (scan.fs, scan.pitch)
    assert cobafx.form_image(drafted, scan).system_sqnr_db > 20


def test_the_data_sheet_has_the_steering_and_the_adcs_clock(tmp_path):
    cobafx.write_rtl(receiver(delay__adc_rate=80e6), tmp_path)
    sheet = (tmp_path / "cobafx_receiver.md").read_text()
    assert "| Clock needed, MHz | 80 |" in sheet and "| `s_axis_tuser` | in | 128 |" in sheet
    assert f"| `step_x` | {2**27 * 2} sin θ |" in sheet and "| 2 | 3 | 1 | 23:16 |" in sheet
    assert "| `m_axis_tdata` | out | 8 |" in sheet and "5 delay, 6 envelope" in sheet


@pytest.mark.parametrize("stage", ["receiver", "delay", "envelope"])
def test_a_dump_is_compared_and_one_wrong_word_fails(stage, tmp_path):
    vectors = cobafx.write_vectors(receiver(), tmp_path / "set", stage=stage)
    name = "input" if stage == "delay" else "pixel"
    words = (vectors.folder / f"{name}.hex").read_text().split()
    (tmp_path / "dump.hex").write_text("\n".join(words))
    assert cobafx.compare(vectors.folder, tmp_path / "dump.hex")
    words[-2] = f"{int(words[-2], 16) ^ 1:0{len(words[-2])}x}"
    (tmp_path / "dump.hex").write_text("\n".join(words))
    assert cobafx.compare(vectors.folder, tmp_path / "dump.hex").mismatches == 1


@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_every_export_is_written_and_the_arrays_hold_the_set(kind, tmp_path):
    design = saved(receiver(kind), tmp_path)
    assert main(["vectors", design, "--export", "all", "-o", str(tmp_path / "set")]) == 0
    vectors = cobafx.read_vectors(tmp_path / "set")
    with np.load(next((tmp_path / "set" / "npz").glob("*.npz"))) as arrays:
        for name in ("adc", "input", "pixel"):
            lines = [vectors.codes(name, k) for k in range(len(vectors.labels))]
            assert np.array_equal(arrays[name], np.concatenate(lines))
    tool(
        tmp_path / "set" / "c", "cc", "-fsyntax-only", "-Wall", "-Werror", "-xc", "cobafx_vectors.h"
    )


@pytest.mark.parametrize(
    ("stage", "result", "shift"), [("delay", "input", 5), ("envelope", "pixel", 0)]
)
def test_a_blocks_flags_are_compared_in_a_dump(stage, result, shift, tmp_path):
    design = receiver(array__positions=[1], envelope__gain_db=20)
    vectors = cobafx.write_vectors(design, tmp_path / "set", stage=stage)
    lines = range(len(vectors.labels))
    data, user = (np.concatenate([vectors.codes(n, k) for k in lines]) for n in (result, "flags"))
    for flags, passes in ((user >> shift, True), (0 * user, False)):
        rows = np.column_stack([data, flags])
        np.savetxt(tmp_path / "dump.csv", rows, "%d", ",", header="tdata,tuser", comments="")
        verdict = cobafx.compare(vectors, tmp_path / "dump.csv", user="tuser", radix="signed")
        assert verdict.passed == passes, str(verdict)
    with pytest.raises(cobafx.InputError, match="not for the receiver"):
        cobafx.compare(vectors, tmp_path / "dump.csv", stage="receiver")


def test_a_set_holds_the_oracles_words(tmp_path):
    design = receiver("iq")
    vectors = cobafx.write_vectors(design, tmp_path, stage="receiver")
    for line in range(6):
        adc, words = vectors.codes("adc", line).tolist(), vectors.steering(line)
        codes, flags = receiver_line(design, adc, words)
        assert {name: vectors.codes(name, line).tolist() for name in codes} == codes
        assert vectors.codes("flags", line).tolist() == flags
    assert json.loads((tmp_path / "manifest.json").read_text())["flag_bits"][5:] == [
        "delay",
        "envelope",
    ]
