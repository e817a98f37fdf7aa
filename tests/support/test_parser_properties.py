"""Each parser gives back what was written, and on any text gives a value or an InputError."""

import json
import shutil
import tomllib
from argparse import Namespace
from contextlib import suppress
from fractions import Fraction

import pytest
import tomli_w
from hypothesis import example, given
from hypothesis import strategies as st

import cobafx
from cobafx import Format, InputError
from cobafx.arithmetic.modes import Overflow, Rounding, parse_overflow, parse_rounding
from cobafx.cli.common import assignment
from cobafx.cli.study import workload_options
from cobafx.diagnosis.dumps.cells import Column, read_words
from cobafx.stages.root_table import root_table
from cobafx.studies import workload
from cobafx.studies.sweep.grid import checked_grid, parse_grid, spread
from cobafx.support.settings import Settings
from cobafx.support.text import read_text, read_toml
from cobafx.support.typed_toml import parse_toml
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from cobafx.verification.dut import load_dut
from designs import random_codes, small

MARKS = [*"\"'\\[]{}()<>=,;.:#@/*-+_ \t\n\0eExX019", "\u201c", "\u2212", "\u0663", "\xb2", "\ufdd0"]
PIECES = [*MARKS, "0x", "..", "/*", "*/", "1e999", "nan", "inf", "TRUE", "9" * 5000, "2020-01-01"]


def soup(*words):
    """Text made of a parser's own words, which gets further into it than letters do."""
    return st.lists(st.sampled_from([*words, *PIECES]) | st.text(max_size=2), max_size=9).map(
        "".join
    )


def damaged(text, *words):
    edit = st.tuples(st.integers(0, len(text)), st.integers(0, 6), soup(*words))

    def apply(edits):
        result = text
        for at, length, new in edits:
            result = result[:at] + new + result[at + length :]
        return result

    return st.lists(edit, min_size=1, max_size=2).map(apply)


def tried(parse, *arguments):
    """Any other exception fails the test."""
    try:
        return parse(*arguments)
    except InputError as error:
        assert len(str(error)) > 15
        return None


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    (folder / "a.v").touch()

    def write(content, name="file.txt"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return write


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    design = small("das", 3, formats__output="s10/7")
    lines = [Line("noise", random_codes(design, (6,)))]
    return write_lines(design, tmp_path_factory.mktemp("set"), lines, {})


WORDS = st.builds(Format, st.booleans(), st.integers(2, 64), st.integers(-128, 128))


@given(WORDS)
def test_formats_come_back(word):
    s, w, f = word.signed, word.width, word.fraction
    for text in (
        str(word),
        f"ap_{'' if s else 'u'}fixed<{w}, {w - f}>",
        f"ac_fixed<{w},{w - f},{s}>",
        f"{'us'[s]}fixed({w - f - 1} downto {-f})",
        f"fixdt({s:d},{w},{f})",
        f"{'us'[s]}fix{w}_E{-f}".replace("-", "n"),
        f"({s:d},{w - f - s},{f})",
    ):
        assert Format.parse(text) == word


@given(damaged("ap_fixed<16,1,AP_RND,AP_SAT,0>") | damaged("s16/15") | soup("fixdt(", "q", "sfix"))
def test_any_format(text):
    if word := tried(Format.parse, text):
        assert 2 <= word.width <= 64
        assert Format.parse(str(word)) == word


@given(st.sampled_from([*Rounding, *Overflow]), st.sampled_from(["_", "-", " ", ""]), soup("ap_"))
def test_modes(mode, gap, text):
    parse = parse_rounding if isinstance(mode, Rounding) else parse_overflow
    assert parse(mode.title().replace("_", gap)) is mode
    assert tried(parse, text) in (None, *type(mode))


@given(st.integers(-999, 999), st.integers(0, 99), st.sampled_from(".,"), st.integers(0, 3))
def test_quantities_are_the_nearest_double(whole, cents, point, thousands):
    text = f"{whole}{point}{cents:02} {['', 'k', 'M', 'G'][thousands]}Hz"
    exact = Fraction(f"{whole}.{cents:02}") * 1000**thousands
    assert Settings({"f": text}, "f").number("f", "Hz") == float(exact)


@given(st.integers(-(2**70), 2**70), st.sampled_from(["d", "#x", "#X", "#b", "+06d"]))
def test_quoted_integers_come_back(value, style):
    assert Settings({"n": format(value, style)}, "n").integer("n", -(2**70), 2**70) == value


@given(soup("MHz", "3.5"))
@example("9" * 5000)
def test_any_quantity(text):
    table = Settings({"f": text}, "f")
    assert abs(tried(table.number, "f", "Hz") or 0) < 1e300
    assert tried(table.integer, "f", 1, 9) in (None, *range(1, 10))
    assert tried(table.flag, "f") in (None, True, False)


PRINTABLE = st.text(st.characters(exclude_categories=["C"]), max_size=8)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats(allow_nan=False) | PRINTABLE,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=5,
)


@given(st.dictionaries(st.sampled_from("abc"), VALUES))
def test_mending_one_line_changes_no_other(table):
    text = tomli_w.dumps(table)
    assert parse_toml(text) == table
    assert parse_toml(f"z = TRUE\n{text}") == table | {"z": True}


@given(VALUES.filter(lambda value: not isinstance(value, dict)))
def test_assignments_come_back(value):
    text = tomli_w.dumps({"key": value})
    if text.startswith("key = "):
        assert assignment(text) == ("key", tomllib.loads(text)["key"])


@given(st.sampled_from(["filter.band=", "formats.sum=", "array.elements=", "formats.", ""]), soup())
@example("filter.band=", "[" * 5000)
@example("", "a." * 5000 + "=1")
def test_any_assignment(key, text):
    if change := tried(assignment, key + text):
        design = tried(small("das", 3).replace, dict([change]))
        assert design is None or cobafx.load_design(tomllib.loads(design.to_toml())) == design


@given(
    st.lists(PRINTABLE.filter(lambda line: "```" not in line), max_size=4),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_comes_back(save, lines, encoding, end):
    lines = ["a title of some length", *lines]
    assert read_text(save(end.join(lines).encode(encoding)), "file") == "\n".join(lines)


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b'a = "']), st.binary(max_size=20))
def test_any_bytes(save, head, data):
    path = save(head + data + b'.v"')
    assert not {"\0", "\r"} & set(tried(read_text, path, "file") or "")
    assert isinstance(tried(read_toml, path, "file"), dict | None)


@given(damaged(small("das", 3, formats__sum={"format": "s20"}).to_toml()))
def test_any_design_file(save, text):
    design = tried(cobafx.load_design, save(text))
    assert design is None or cobafx.load_design(save(design.to_toml())) == design


DUT = 'top = "a"\nsources = ["a.v"]\nprotocol = "fixed"\nlatency = 3\n[parameters]\nN = 3\n'
DUT += '[defines]\nD = "x"\n[ports]\nclk = "c"\n[inner]\nsum = { data = "d", valid = "v" }\n'


@given(st.integers(0, 2**20), st.integers(), st.sampled_from([str, hex, lambda n: f'"{n}"']))
def test_dut_files_come_back(save, latency, count, spell):
    text = DUT.replace("latency = 3", f"LATENCY = {spell(latency)}")
    dut = load_dut(save(text.replace("N = 3", f"N = {count}")))
    assert (dut.interface.latency, dut.core.parameters) == (latency, {"N": count})


@given(damaged(DUT))
def test_any_dut_file(save, text):
    dut = tried(load_dut, save(text))
    assert dut is None or all(source.is_file() for source in dut.core.sources)


THREE_BITS = Format(True, 3, 2), Format(True, 8, 7)
CODES = st.lists(st.integers(-128, 127), min_size=8, max_size=8).filter(any)


@given(CODES, st.permutations(range(8)), st.sampled_from(",; \t"), st.booleans())
def test_root_tables_come_back(save, roots, order, mark, in_hex):
    rows = [(k - 4, roots[k]) for k in order]
    cells = [(hex(x % 8), hex(u % 256)) if in_hex else (str(x), str(u)) for x, u in rows]
    path = save("\n".join(map(mark.join, [("in", "out"), *cells])))
    assert root_table(path.name, path.parent, *THREE_BITS) == tuple(roots)


@given(damaged("in,out\n" + "".join(f"{x},{30 * x}\n" for x in range(-4, 4))), st.booleans())
def test_any_root_table(save, text, in_hex):
    path = save(text, "t.hex" if in_hex else "t.csv")
    roots = tried(root_table, path.name, path.parent, *THREE_BITS)
    assert roots is None or (len(roots) == 8 and -128 <= min(roots) <= max(roots) < 128)


@given(WORDS, st.data(), st.sampled_from(["signed", "hex", "binary", "octal"]))
def test_cells_come_back(word, data, radix):
    codes = data.draw(st.lists(st.integers(word.min_code, word.max_code), min_size=1, max_size=4))
    style = {"hex": f"0{-(-word.width // 4)}X", "binary": f"0{word.width}b", "octal": "o"}
    cells = [format(c % 2**word.width, style[radix]) if radix in style else str(c) for c in codes]
    words = read_words(Column(cells, str, radix, word.width), word)
    assert words.codes[:, 0].tolist() == codes
    assert not words.misfit.any()


@given(st.lists(soup("'h", "0b", "z").filter(lambda c: "\n" not in c), min_size=1, max_size=3))
def test_any_cells(cells):
    for lanes in (1, 2):
        if words := tried(read_words, Column(cells, str), Format(True, 10, 7), lanes):
            assert words.codes.shape == (len(cells), lanes)


@given(st.sampled_from(",;\t "), st.sampled_from(["", "A title\n\n"]), st.integers(-1, 5))
def test_a_dump_passes_only_if_it_is_right(save, vectors, mark, title, wrong):
    codes = [y ^ (k == wrong) for k, y in enumerate(vectors.codes("output", 0).tolist())]
    rows = ["time valid data", *(f"{k} 1 {y:+}" for k, y in enumerate(codes))]
    path = save(title + "\n".join(rows).replace(" ", mark))
    assert cobafx.compare(vectors, path).passed == (wrong < 0)


@given(damaged("valid,data[9:0]\n1,001\n0,3ff\n1,xxx\n") | damaged("@0\n001\n002\n"))
def test_any_dump(save, vectors, text):
    verdict = tried(cobafx.compare, vectors, save(text))
    assert verdict is None or not verdict.passed


@given(st.integers(-50, 50), st.integers(-50, 50), st.integers(1, 9), st.sampled_from(",;"))
def test_grids_come_back(first, last, step, mark):
    between = range(min(first, last), max(first, last) + 1)
    values = sorted((n for n in between if (n - first) % step == 0), reverse=last < first)
    texts = [f"a={first}..{last}:{step}", f"b={mark.join(map(str, values))}"]
    assert parse_grid(texts) == {"a": values, "b": values}


@given(damaged("formats.sum,formats.tap=s8/7..s10/9:2,[s9,s8],") | soup("filter.taps=", "s8"))
def test_any_grid(text):
    grid = tried(parse_grid, [text])
    if axes := grid and tried(checked_grid, small("das", 3), grid):
        assert spread(axes)


def region(text):
    unset = dict.fromkeys(
        ["background", "point", "scan", "scan_set", "phantom", "transmit", "lines"]
    )
    return workload._metres("cyst", workload_options(Namespace(cyst=text, **unset))["cyst"], 3)


@given(st.lists(st.integers(-99, 99), min_size=3, max_size=3), damaged("-4mm,30mm,2mm"))
def test_regions(millimetres, text):
    assert region(",".join(f"{n} mm" for n in millimetres)) == [n / 1000 for n in millimetres]
    assert region(";".join(f"{n},0mm" for n in millimetres)) == [n / 1000 for n in millimetres]
    assert len(tried(region, text) or "xzr") == 3


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | soup(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def copy(vectors, tmp_path_factory):
    return shutil.copytree(vectors.folder, tmp_path_factory.mktemp("copy") / "set")


@given(st.data())
def test_any_manifest(vectors, copy, data):
    text = (vectors.folder / "manifest.json").read_text()
    table = inner = json.loads(text)
    while True:
        key = data.draw(
            st.sampled_from(list(inner if isinstance(inner, dict) else range(len(inner))))
        )
        if not (isinstance(inner[key], dict | list) and inner[key] and data.draw(st.booleans())):
            break
        inner = inner[key]
    inner[key] = data.draw(JSON)
    for content in (json.dumps(table), data.draw(damaged(text))):
        (copy / "manifest.json").write_bytes(content.encode())
        with suppress(InputError):
            read = cobafx.read_vectors(copy)
            assert read.codes("output", 0).tolist() == vectors.codes("output", 0).tolist()
            assert read.design.tap_codes == vectors.design.tap_codes
