import json

import pytest

import cobafx
from cobafx.cli import main
from cobafx.hardware import route as routing
from cobafx.hardware import synth
from cobafx.hardware.yosys import find_nextpnr
from designs import random_design, small
from tools import NO_REACH, require, require_yosys

# One 16 x 16 squarer, and two mirrored pairs of taps on one multiplier.
TINY = {
    "formats__input": "s6",
    "formats__root": "s14",
    "formats__sum": "s14",
    "formats__tap": "s12",
    "filter": {"coefficients": [0.3, -0.7, -0.7, 0.3]},
    "hardware__fold": 3,
}


@pytest.mark.parametrize("family", ["xc7", "ecp5"])
def test_cells_are_counted_by_stage_and_cached(family, tmp_path, capsys, monkeypatch):
    require_yosys()
    (tmp_path / "d.toml").write_text(small("coba", 3, **TINY).to_toml())
    command = ["synth", str(tmp_path / "d.toml"), "--family", family, "--json"]
    assert main(command) == 0
    result = json.loads(capsys.readouterr().out)
    stages = result["stages"]
    assert {name: stage["dsp"] for name, stage in stages.items()} == {
        "root": 0,
        "sum": 1,
        "filter": 1,
        "stream": 0,
    }
    for key in ("lut", "ff"):
        assert all(stage[key] > 0 for stage in stages.values())
        assert result[key] == sum(stage[key] for stage in stages.values())
    assert "not a vendor's" in result["note"]
    monkeypatch.setattr(synth, "run_yosys", None)
    assert (main(command), json.loads(capsys.readouterr().out)) == (0, result)


def test_an_unknown_cell_is_never_left_out_of_the_count():
    with pytest.raises(cobafx.ToolError, match="URAM288"):
        synth._count({"LUT6": 3, "URAM288": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--family", "xc9"], "did you mean 'xc7'"), (["--family", "xc7", "--route"], "only ECP5")],
)
def test_bad_options_exit_2(options, message, capsys):
    assert main(["synth", "phantom", *options]) == 2
    assert message in capsys.readouterr().err


def test_roots_are_looked_up_only_where_that_is_small():
    widths = [
        small(formats__input=f"s{width}").datapath.root.rom_address_bits("xc7")
        for width in (6, 10, 12, 16)
    ]
    assert widths == [6, 10, 0, 0]


@pytest.mark.parametrize("seed", range(200, 204))
def test_the_family_changes_no_bit(seed):
    design = random_design(seed, (14, 30), fold=seed % 2 + 1).replace({"hardware.family": "ecp5"})
    assert cobafx.verify(design, simulator=require("icarus"), reach=NO_REACH)


@pytest.mark.slow
def test_a_routed_core_has_a_sample_rate():
    require_yosys()
    find_nextpnr()
    timing = cobafx.route(small("coba", 3, **TINY))
    assert 50e6 < timing.fmax < 400e6
    assert timing.sample_rate == timing.fmax / 3


def test_the_netlist_to_be_routed_is_the_one_that_must_fit(monkeypatch):
    require_yosys()
    scripts, make = [], routing.yosys_products
    monkeypatch.setattr(routing, "find_nextpnr", lambda: None)
    monkeypatch.setattr(routing, "CAPACITY", {"dsp": 1})
    monkeypatch.setattr(
        routing, "yosys_products", lambda *a, **k: scripts.append(a[1]) or make(*a, **k)
    )
    monkeypatch.setattr(synth, "yosys_products", None)
    assert cobafx.route(small("coba", 3, **TINY)).problem == "it needs 2 DSP of 1"
    assert len(scripts) == 1
