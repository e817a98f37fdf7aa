"""Sets without the product of each pair, and the notice of a large set."""

import json

import numpy as np
import pytest

import cobafx
from cobafx.cli import main
from cobafx.vectors import limits
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from designs import small

DESIGN = small("coba", 3, formats__input="s12", formats__product="s16", filter__taps=5)


def test_only_that_file_is_left_out(tmp_path):
    whole = cobafx.write_vectors(DESIGN, tmp_path / "whole")
    cobafx.write_vectors(DESIGN, tmp_path / "less")
    cobafx.write_vectors(DESIGN, tmp_path / "less", pair_files=False)
    less = cobafx.read_vectors(tmp_path / "less")
    assert {path.name for path in less.folder.iterdir()} == {
        path.name for path in whole.folder.iterdir() if path.name != "product.hex"
    }
    for name in less.files:
        assert (less.folder / f"{name}.hex").read_bytes() == (
            whole.folder / f"{name}.hex"
        ).read_bytes()
    assert cobafx.measure_coverage(less) == cobafx.measure_coverage(whole)
    with pytest.raises(cobafx.InputError, match="--pair-files"):
        less.codes("product", 0)


def test_such_a_set_is_compared_and_exported(tmp_path):
    vectors = cobafx.write_vectors(DESIGN, tmp_path / "set", pair_files=False)
    assert cobafx.export_vectors(vectors, tmp_path / "out", formats=["csv", "npz", "c"])
    output = np.concatenate([vectors.codes("output", k) for k in range(len(vectors.lengths))])
    np.save(tmp_path / "dump.npy", output)
    assert cobafx.compare(vectors, tmp_path / "dump.npy").passed
    output[40] ^= 1
    np.save(tmp_path / "dump.npy", output)
    assert cobafx.compare(vectors, tmp_path / "dump.npy").mismatches == 1


def test_a_file_that_is_only_lost_is_damage(tmp_path):
    cobafx.write_vectors(DESIGN, tmp_path)
    (tmp_path / "product.hex").unlink()
    with pytest.raises(cobafx.InputError, match="damaged"):
        cobafx.read_vectors(tmp_path)


@pytest.mark.parametrize(
    ("flags", "said", "version"),
    [
        ([], "are left out", 2),
        (["--pair-files"], "will take at least", 1),
        (["--no-pair-files"], "will take at least", 2),
    ],
)
def test_the_size_is_said_first(flags, said, version, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(limits, "LARGE_BYTES", 10)
    monkeypatch.setattr(limits, "MAX_PAIR_BYTES", 10)
    (tmp_path / "design.toml").write_text(DESIGN.to_toml())
    assert main(["vectors", str(tmp_path / "design.toml"), "-o", str(tmp_path), *flags]) == 0
    assert said in capsys.readouterr().err
    assert json.loads((tmp_path / "manifest.json").read_text())["version"] == version
    assert (tmp_path / "product.hex").exists() == (version == 1)


@pytest.mark.parametrize(("samples", "kept"), [(3, True), (4, False)])
def test_a_reproducer_is_never_large_for_their_sake(samples, kept, tmp_path, monkeypatch):
    silence = np.zeros((samples, DESIGN.lanes), int)
    three = write_lines(DESIGN, tmp_path / "three", [Line("", silence[:3])], {})
    size = sum(path.stat().st_size for path in three.folder.glob("*.hex"))
    monkeypatch.setattr(limits, "LARGE_BYTES", size)
    write_lines(DESIGN, tmp_path / "set", iter([Line("", silence)]), {})
    assert ("product" in cobafx.read_vectors(tmp_path / "set").files) == kept
