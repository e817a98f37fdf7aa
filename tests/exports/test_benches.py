"""The exported benches, on Icarus and GHDL, with good and faulty cores and files."""

import numpy as np
import pytest

import cobafx
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from designs import small
from exporting import mock_set, noise_set, planted, tool
from receivers import random_line, receiver

# The fault in each language, and what the bench must say of it.
FAULTS = {
    "bit": (
        "if (taken && count == 299) m_axis_tdata <= s_axis_tdata ^ 1;",
        "if taken = '1' and count = 299 then m_axis_tdata(0) <= not s_axis_tdata(0); end if;",
        "line 3, sample 96",
    ),
    "padding": (
        "if (free) m_axis_tdata[7] <= 0;",
        "m_axis_tdata(7) <= '0';",
        "tdata expected",
    ),
    "last": ("m_axis_tlast <= 0;", "m_axis_tlast <= '0';", "tlast expected"),
    "user": ("m_axis_tuser <= 16;", 'm_axis_tuser <= "10000";', "tuser expected"),
    "unknown data": ("m_axis_tdata[2] <= 1'bx;", "m_axis_tdata(2) <= 'X';", "a beat has X"),
    "unknown valid": (
        "if (count == 9) m_axis_tvalid <= 1'bx;",
        "if count = 9 then m_axis_tvalid <= 'X'; end if;",
        "tvalid is X",
    ),
    "changed": ("m_axis_tdata <= s_axis_tdata;", "m_axis_tdata <= s_axis_tdata;", "waited"),
    "withdrawn": ("m_axis_tvalid <= taken;", "m_axis_tvalid <= taken;", "waited"),
    "missing": (
        "if (taken && count == 299) m_axis_tvalid <= 0;",
        "if taken = '1' and count = 299 then m_axis_tvalid <= '0'; end if;",
        "timed out; the core took 300 beats and gave 299",
    ),
    "extra": (
        "if (count == 300 && quiet == 200) m_axis_tvalid <= 1;",
        "if count = 300 and quiet = 200 then m_axis_tvalid <= '1'; end if;",
        "an extra beat",
    ),
    "ignores tvalid": (
        "if (free && count > 0) m_axis_tvalid <= 1;",
        "if free = '1' and count > 0 then m_axis_tvalid <= '1'; end if;",
        "an extra beat",
    ),
}
DAMAGE = {
    "missing": (None, "cannot"),
    "empty": (lambda rows: b"", "ends early"),
    "short": (lambda rows: rows[: rows.rindex(b"\n", 0, -1) + 1], "ends early"),
    "long": (lambda rows: rows + rows, "more samples"),
    "unknown": (lambda rows: b"x" + rows[1:], "not rows of hex"),
    "too wide": (lambda rows: b"f" + rows[1:], "not rows of hex"),
}


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    return mock_set(tmp_path_factory.mktemp("set"))


class Icarus:
    name, index, mark = "sv-bench", 0, "// fault"

    def __init__(self, vectors, folder):
        cobafx.export_vectors(vectors, folder, formats=[self.name])
        self.folder = folder / self.name

    def run(self, *changes, flags=(), seed=0):
        (self.folder / "core.sv").write_text(planted("mock.sv", *changes))
        return self.simulate("-DCOBAFX_CORE=mock", *flags, "core.sv", seed=seed)

    def simulate(self, *arguments, seed=0):
        bench = "cobafx_bench_pkg.sv", "cobafx_bench.sv"
        tool(self.folder, "iverilog", "-g2012", "-s", "cobafx_bench", *arguments, *bench)
        return tool(self.folder, "vvp", "-n", "a.out", f"+seed={seed}", "+times=t", check=False)


class Ghdl(Icarus):
    name, index, mark = "vhdl-bench", 1, "-- fault"

    def run(self, *changes):
        (self.folder / "core.vhd").write_text(planted("bench_mock.vhd", *changes))
        sources = "core.vhd", "cobafx_bench_pkg.vhd", "cobafx_bench.vhd"
        tool(self.folder, "ghdl", "-a", "--std=08", *sources)
        return tool(self.folder, "ghdl", "--elab-run", "--std=08", "cobafx_bench", check=False)


@pytest.fixture(params=[Icarus, Ghdl])
def bench(request, vectors, tmp_path):
    return request.param(vectors, tmp_path)


def assert_passed(done, bench, vectors):
    assert done.returncode == 0, done.stdout
    assert f"PASS: {vectors.samples} samples" in done.stdout
    dump = (bench.folder / "dump.hex").read_text()
    assert dump.lower() == (vectors.folder / "output.hex").read_text()


def assert_failed(done, words):
    assert done.returncode != 0
    assert words in done.stdout
    assert "PASS" not in done.stdout


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_good_core_passes(bench, vectors, line_end):
    for path in bench.folder.glob("*.hex"):
        path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    assert_passed(bench.run(), bench, vectors)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_core_fails(bench, fault):
    assert_failed(bench.run((bench.mark, FAULTS[fault][bench.index])), FAULTS[fault][2])


@pytest.mark.parametrize("name", ["input", "output", "last", "flags"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_fails(bench, name, damage):
    path, (change, words) = bench.folder / f"{name}.hex", DAMAGE[damage]
    if change:
        path.write_bytes(change(path.read_bytes()))
    else:
        path.unlink()
    assert_failed(bench.run(), words)


def test_files_cut_at_the_same_line_end_fail(bench):
    for path in bench.folder.glob("*.hex"):
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:201]))
    assert_failed(bench.run(), "ends early")


def test_macros_rename_ports_and_drop_tuser(vectors, tmp_path):
    bench = Icarus(vectors, tmp_path)
    changes = ("m_axis_tuser", "spare"), ("s_axis_tdata", "x"), ("if (rst)", "if (!rst)")
    flags = "-DCOBAFX_NO_TUSER", "-DCOBAFX_S_TDATA=x", "-DCOBAFX_RESET_LOW"
    assert_passed(bench.run(*changes, flags=flags), bench, vectors)


def test_the_vhdl_bench_does_without_tuser(vectors, tmp_path):
    bench = Ghdl(vectors, tmp_path)
    path = bench.folder / "cobafx_bench.vhd"
    text = path.read_text().replace("m_axis_tuser  => m_user,", "")
    path.write_text(text)
    assert_failed(bench.run(), "a beat has X")
    path.write_text(text.replace("HAS_TUSER : boolean := true", "HAS_TUSER : boolean := false"))
    assert_passed(bench.run(), bench, vectors)


def test_a_wrong_width_or_an_early_finish_fails(vectors, tmp_path):
    bench = Icarus(vectors, tmp_path)
    assert_failed(bench.run(("[7:0] m_axis_tdata", "[8:0] m_axis_tdata")), "has 9 bits")
    assert_failed(bench.run((bench.mark, "if (count == 50) $finish;")), "before the last check")


def test_the_status_file_has_the_problems_and_the_totals(vectors, tmp_path):
    bench = Icarus(vectors, tmp_path)
    bench.run((bench.mark, "if (taken && count == 7) m_axis_tdata <= s_axis_tdata ^ 1;"))
    tool(bench.folder, "vvp", "-n", "a.out", "+status=s", check=False)
    problem, totals = (bench.folder / "s").read_text().splitlines()
    assert problem.startswith("problem ") and "tdata expected" in problem
    assert totals == f"totals 1 {vectors.samples} 1"


def test_the_seed_sets_the_traffic(vectors, tmp_path):
    bench, times = Icarus(vectors, tmp_path), []
    for seed in (1, 2, 1):
        assert_passed(bench.run(seed=seed), bench, vectors)
        times.append((bench.folder / "t").read_text())
    assert times[0] == times[2] != times[1]


@pytest.mark.parametrize("word", ["s64/60", "u64/60", "u10/6"])
def test_wide_and_unsigned_words(word, tmp_path):
    words = {f"formats__{name}": word for name in ("input", "sum", "output")}
    vectors = noise_set(small("das", 1, **words), tmp_path / "set", [40])
    top = 63 if "64" in word else 15
    icarus, ghdl = Icarus(vectors, tmp_path), Ghdl(vectors, tmp_path)
    assert_passed(icarus.run(("[7:0]", f"[{top}:0]")), icarus, vectors)
    assert_passed(ghdl.run(("(7 downto", f"({top} downto")), ghdl, vectors)


@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_lanes_lie_side_by_side(tmp_path, kind):
    """On Icarus through our own RTL, and on GHDL through a core that hands on one lane."""
    words = {"formats__input": "s7/6", "formats__output": "s13"}
    design = small(elements=5, hardware__fold=2, signal__kind=kind, **words)
    vectors = noise_set(design, tmp_path / "chain", [30, 1, 90])
    icarus = Icarus(vectors, tmp_path)
    assert_passed(icarus.simulate(*cobafx.write_rtl(design, tmp_path / "rtl")), icarus, vectors)

    words = {f"formats__{name}": "s6/5" for name in ("input", "sum", "output")}
    design = small("das", 3, array__apodization=[0, 0, 1], signal__kind=kind, **words)
    vectors = noise_set(design, tmp_path / "lane", [50])
    ghdl = Ghdl(vectors, tmp_path)
    lane = 16 if kind == "iq" else 8
    done = ghdl.run(
        ("in std_logic_vector(7", f"in std_logic_vector({3 * lane - 1}"),
        ("out std_logic_vector(7", f"out std_logic_vector({lane - 1}"),
        ("<= s_axis_tdata;", f"<= s_axis_tdata({3 * lane - 1} downto {2 * lane});"),
    )
    assert_passed(done, ghdl, vectors)


@pytest.mark.parametrize("simulator", [Icarus, Ghdl])
def test_either_part_alone_fails(simulator, tmp_path):
    vectors = mock_set(tmp_path / "set", kind="iq")
    bench = simulator(vectors, tmp_path)
    wider = [("[7:0]", "[15:0]"), ("(7 downto", "(15 downto")][bench.index]
    stuck = ["m_axis_tdata[{}] <= 1'b{};", "m_axis_tdata({}) <= '{}';"][bench.index]
    assert_passed(bench.run(wider), bench, vectors)
    for bit, part, other in ((0, "I", "Q"), (7, "I", "Q"), (8, "Q", "I"), (15, "Q", "I")):
        done = bench.run(wider, (bench.mark, stuck.format(bit, 0)))
        assert_failed(done, f"tdata {part} expected")
        assert f"tdata {other}" not in done.stdout
        assert_failed(bench.run(wider, (bench.mark, stuck.format(bit, "X"))), f"X or Z in {part}")
    if simulator is Icarus:
        assert_failed(bench.run(), "has 8 bits, the width for RF, but this design needs 16")
    output = bench.folder / "output.hex"
    output.write_bytes(output.read_bytes()[:-3])
    assert_failed(bench.run(wider), "ends early")


@pytest.fixture
def received(tmp_path):
    design = receiver(array__positions=[0, 1], envelope__gain_db=20)
    lines = [Line("noise", *random_line(design, seed)) for seed in range(3)]
    return write_lines(design, tmp_path / "set", lines, {}, stage="receiver")


def test_the_bench_drives_a_receiver(received, tmp_path):
    bench, design = Icarus(received, tmp_path), received.design
    done = bench.simulate(*map(str, cobafx.write_rtl(design, tmp_path / "rtl")))
    assert f"PASS: {received.samples} samples" in done.stdout, done.stdout
    wrong = cobafx.write_rtl(design.replace({"envelope.gain_db": 19}), tmp_path / "wrong")
    assert_failed(bench.simulate(*map(str, wrong)), "expected")


# It knows each line by its steering and its length, and then recites that line's results.
RECITER = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity cobafx_receiver is port (
  clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready : in std_logic;
  s_axis_tdata : in std_logic_vector(15 downto 0); s_axis_tuser : in std_logic_vector(127 downto 0);
  s_axis_tready, m_axis_tvalid, m_axis_tlast : out std_logic;
  m_axis_tdata : out std_logic_vector(7 downto 0); m_axis_tuser : out std_logic_vector(6 downto 0));
end;
architecture mock of cobafx_receiver is
  constant PIXELS : integer_vector := {pixel}; constant FLAGS : integer_vector := {flags};
  constant LENGTHS : integer_vector := {lengths}; constant ENDS : integer_vector := {ends};
  constant STEPS : integer_vector := {steps};
  signal lines, beats, given, due : natural := 0;
begin
  s_axis_tready <= '1' when given = due else '0';
  m_axis_tvalid <= not s_axis_tready;
  m_axis_tlast <= '1' when given + 1 = due else '0';
  m_axis_tdata <= std_logic_vector(to_unsigned(PIXELS(PIXELS'low + given), 8));
  m_axis_tuser <= std_logic_vector(to_unsigned(FLAGS(FLAGS'low + given), 7));
  process (clk) begin
    if rising_edge(clk) and rst = '0' then
      if s_axis_tvalid and s_axis_tready then
        assert beats > 0 or signed(s_axis_tuser(63 downto 32)) = STEPS(STEPS'low + lines)
          severity failure;
        beats <= beats + 1;
        if s_axis_tlast then
          assert beats + 1 = LENGTHS(LENGTHS'low + lines) severity failure;
          beats <= 0; lines <= lines + 1; due <= ENDS(ENDS'low + lines);
        end if;
      end if;
      if m_axis_tvalid and m_axis_tready then given <= given + 1; end if;
    end if;
  end process;
end;
"""


@pytest.mark.parametrize("slip", [0, 1])
def test_the_vhdl_bench_steers_a_receiver(received, slip, tmp_path):
    folder, lines = Ghdl(received, tmp_path).folder, range(3)
    lists = {n: np.hstack([received.codes(n, k) for k in lines]) for n in ("pixel", "flags")}
    lists["pixel"][-1] ^= slip
    lists |= {
        "lengths": received.lengths_of("adc"),
        "ends": np.cumsum(received.lengths_of("pixel")),
    }
    lists["steps"] = [received.steering(k).step_x for k in lines]
    texts = {name: (*map(int, values), 0) for name, values in lists.items()}
    (folder / "core.vhd").write_text(RECITER.format(**texts))
    tool(folder, "ghdl", "-a", "--std=08", "core.vhd", "cobafx_bench_pkg.vhd", "cobafx_bench.vhd")
    done = tool(folder, "ghdl", "--elab-run", "--std=08", "cobafx_bench", check=False)
    assert ("tdata expected" if slip else "PASS") in done.stdout, done.stdout
