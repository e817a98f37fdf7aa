import hashlib
import json
import shutil

import numpy as np
import pytest

import cobafx
import oracle
from cobafx import Format, InputError, read_vectors, write_vectors
from cobafx.acquisition.frontend.frontend import FrontEnd
from cobafx.acquisition.scans.scan import Scan
from cobafx.chain.fixed import FixedChain
from cobafx.vectors import write
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.manifest import design_differences
from cobafx.vectors.words import WordFile
from designs import random_design, small
from places import ROOT

GOLDEN = ROOT / "vectors"
COMMITTED = ["das", "iq", "iq-narrow", "narrow", "scobar", "wide"]


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.name != "design.toml"}


def plain_read(folder, name):
    """A reader that knows only what docs/reference/vector-sets.md says."""
    entry = json.loads((folder / "manifest.json").read_text())["files"][name]
    data, width = (folder / entry["file"]).read_bytes(), entry["width"]
    assert hashlib.sha256(data).hexdigest() == entry["sha256"]
    codes = [int(row, 16) for row in data.split()]
    assert len(codes) == entry["depth"]
    return [c - (1 << width) if entry["signed"] and c >> width - 1 else c for c in codes]


@pytest.mark.parametrize("name", COMMITTED)
def test_committed_sets_regenerate_byte_for_byte(name, tmp_path):
    stored = read_vectors(GOLDEN / name)
    lines = [Line(label, stored.codes("input", k)) for k, label in enumerate(stored.labels)]
    write.write_lines(stored.design, tmp_path, lines, stored.seeds)
    assert contents(tmp_path) == contents(GOLDEN / name)
    assert not design_differences(stored.design, cobafx.load_design(GOLDEN / name / "design.toml"))


@pytest.mark.parametrize("name", COMMITTED)
def test_committed_sets_hold_the_oracles_codes(name):
    folder = GOLDEN / name
    design = cobafx.load_design(folder / "design.toml")
    inputs = np.array(plain_read(folder, "input"), object)
    ends = np.flatnonzero(plain_read(folder, "last")) + 1
    lines = np.split(inputs.reshape(-1, design.lanes, *design.part_shape), ends[:-1])
    answers = [oracle.run_line(design, line.tolist()) for line in lines]
    for stage in design.datapath.stages:
        expected = [c for codes, _, _ in answers for c in np.array(codes[stage], object).flat]
        assert plain_read(folder, stage) == expected
    assert plain_read(folder, "flags") == [flag for _, flags, _ in answers for flag in flags]


@pytest.mark.parametrize("name", ["narrow", "iq-narrow"])
def test_the_narrow_sets_overflow_at_every_stage(name):
    assert np.bitwise_or.reduce(plain_read(GOLDEN / name, "flags")) == 0b11111


@pytest.mark.parametrize("signed", [True, False])
def test_words_of_every_width(signed, tmp_path):
    for width in range(2, 65):
        word = Format(signed, width, 0)
        codes = [word.min_code, word.min_code + 1, 0, word.max_code // 3, word.max_code, -signed]
        file = WordFile("words", word, 2)
        rows = file.encode(np.array(codes, word.dtype))
        assert rows.decode() == "".join(f"{c % 2**width:0{-(-width // 4)}x}\n" for c in codes)
        (tmp_path / "words.hex").write_bytes(rows)
        assert file.read(tmp_path, 1, 2).ravel().tolist() == codes[2:]


@pytest.mark.parametrize("rows", [b"40\n", b"0x\n", b"-1\n", b"001", b"0\n"])
def test_bad_rows_are_refused(rows, tmp_path):
    (tmp_path / "words.hex").write_bytes(rows)
    with pytest.raises(InputError, match=r"words\.hex"):
        WordFile("words", Format(True, 6, 0), 1).read(tmp_path, 0, 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_set_holds_the_models_codes(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(write, "BLOCK_WORDS", 600)  # lines span several blocks
    design = random_design(seed, widths=(3, 20) if seed < 6 else (60, 64))
    write_vectors(design, tmp_path, seed=seed)
    vectors, stages = read_vectors(tmp_path), tuple(design.datapath.stages)
    assert not design_differences(vectors.design, design)
    inputs = np.array(plain_read(tmp_path, "input"), design.formats["input"].dtype)
    ends = np.flatnonzero(plain_read(tmp_path, "last")) + 1
    assert ends.tolist() == np.cumsum(vectors.lengths).tolist()
    model = FixedChain(design)
    lines = np.split(inputs.reshape(-1, design.lanes), ends[:-1])
    traces = [model.trace(line, stages=stages) for line in lines]
    for name in stages:
        expected = [code for trace in traces for code in trace.codes[name].ravel().tolist()]
        assert plain_read(tmp_path, name) == expected
        assert np.array_equal(vectors.codes(name, 4), traces[4].codes[name])
    assert plain_read(tmp_path, "flags") == np.concatenate([t.flags for t in traces]).tolist()
    assert {inputs.min(), inputs.max()} == {
        design.formats["input"].min_code,
        design.formats["input"].max_code,
    }
    assert min(vectors.lengths) == 1


def test_the_seed_alone_decides_the_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("COBAFX_REUSE", "0")
    sets = [write_vectors(small(), tmp_path / f"{k}", seed=s) for k, s in enumerate((7, 7, 8))]
    first, again, other = (contents(vectors.folder) for vectors in sets)
    assert first == again
    assert first["input.hex"] != other["input.hex"]


def test_draws_are_shake_256():
    stream = hashlib.shake_256(b"5:1").digest(16)
    expected = [int.from_bytes(stream[k : k + 2], "little", signed=True) for k in (6, 14)]
    assert Draws(small(), 5).noise(1)[0, :2].tolist() == expected


def test_scan_lines_are_whole_and_evenly_spread(tmp_path):
    design = small("das", 4)
    data = np.random.default_rng(0).normal(size=(12, 4, 20_000))
    scan = Scan(data, fs=design.fs, f0=design.f0, pitch=2e-4)

    def taken(**options):
        labels = write_vectors(design, tmp_path, scan=scan, **options).labels
        return [int(label.split()[-1]) for label in labels if label.startswith("scan")]

    assert taken(lines="all") == list(range(12))
    assert taken(lines=1) == [6]
    assert taken() == [2, 6, 10]
    vectors = read_vectors(tmp_path)
    last = vectors.codes("input", len(vectors.lengths) - 1)
    assert np.array_equal(last, FrontEnd(design, scan).codes(10))
    for lines in (0, 13, 1.5, "most", True):
        with pytest.raises(InputError, match="count from 1 to 12"):
            taken(lines=lines)


@pytest.mark.parametrize("options", [{"seed": -1}, {"seed": 0.5}, {"lines": 2}])
def test_bad_options_write_nothing(options, tmp_path):
    with pytest.raises(InputError):
        write_vectors(small(), tmp_path / "set", **options)
    assert not any(tmp_path.iterdir())


def test_rewriting_drops_old_stages_and_keeps_other_files(tmp_path):
    (tmp_path / "design.toml").write_text("mine")
    write_vectors(small(formats__product="s12"), tmp_path)
    write_vectors(small(), tmp_path)
    assert not (tmp_path / "product.hex").exists()
    assert (tmp_path / "design.toml").read_text() == "mine"
    (tmp_path / "manifest.json").write_text("{}")
    with pytest.raises(InputError, match="not a manifest that this cobafx wrote"):
        write_vectors(small(), tmp_path)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(GOLDEN / "narrow", tmp_path / "set")


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("output.hex", lambda b: b[:-3], "output.hex has .* bytes"),
        ("input.hex", lambda b: b"", "input.hex has 0 bytes"),
        ("product.hex", lambda b: b[3:] + b[:3], "product.hex fails its checksum"),
        ("sum.hex", lambda b: b.replace(b"\n", b"\r\n"), "CR LF"),
        ("root.hex", None, "cannot read root.hex"),
        ("manifest.json", None, "cannot read the vector manifest"),
        ("manifest.json", lambda b: b[:-9], "not valid JSON"),
        ("manifest.json", lambda b: b"[]", "no manifest of cobafx's"),
    ],
)
def test_damaged_files_are_refused(copy, name, damage, message):
    if damage:
        (copy / name).write_bytes(damage((copy / name).read_bytes()))
    else:
        (copy / name).unlink()
    with pytest.raises(InputError, match=message):
        read_vectors(copy)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.update(version=4), "upgrade cobafx"),
        (lambda m: m.update(groups=[]), "labelled lines"),
        (lambda m: m.update(design=3), "no proper 'design'"),
        (lambda m: m["groups"][1].update(lengths=[1, 0, 3]), "labelled lines"),
        (lambda m: m["groups"][1].update(lengths=[2, 1, 1]), "where line 3 ends"),
        (lambda m: m["groups"].pop(), "bytes"),
        (lambda m: m["files"].pop("flags"), r"files\.flags"),
        (lambda m: m["taps"].reverse(), r"taps\[0\]"),
    ],
)
def test_a_manifest_at_odds_with_its_files_is_refused(copy, edit, message):
    table = json.loads((copy / "manifest.json").read_text())
    edit(table)
    (copy / "manifest.json").write_text(json.dumps(table))
    with pytest.raises(InputError, match=message):
        read_vectors(copy / "manifest.json")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"formats.sum.rounding": "floor"}, "formats.sum.rounding is toward_zero in the set"),
        ({"formats.product": None}, "formats.product is s7/7 in the set and left out in"),
        ({"filter.coefficients": [0.5, -0.875, 0.25, 0.3125]}, r"taps\[2\] is 0 in the set and 4"),
        ({"filter.coefficients": [0.5]}, "the number of taps is 4 in the set and 1"),
        ({"array.apodization": "hann"}, r"weights\[\d\]"),
        ({"array.method": "coba"}, "array.method is scoba in the set and coba"),
    ],
)
def test_another_design_is_refused_by_name(changes, message):
    design = cobafx.load_design(GOLDEN / "narrow" / "design.toml")
    vectors = read_vectors(GOLDEN / "narrow")
    assert not design_differences(vectors.design, design.replace({"hardware.fold": 3}))
    with pytest.raises(InputError, match=message):
        cobafx.verify(design.replace(changes), vectors=vectors)
