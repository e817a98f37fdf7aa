"""The studies of a design with delays and an envelope."""

import csv

import pytest

import cobafx
from receivers import receiver

KEYS = {"fs": 20e6, "f0": 5e6, "pitch": 0.3e-3, "channels": 5, "focus": 4e-3, "cycles": 3}


@pytest.fixture(scope="module")
def echoes():
    points = cobafx.Scatterers([0, 4e-4, -3e-4], [3e-3, 4e-3, 5e-3], [1, 0.6, 0.8])
    return {"scan": cobafx.simulate_scan(points, depths=(2e-3, 6e-3), lines=4, **KEYS), "lines": 2}


def fine(kind="rf", **changes):
    keys = {"formats": {"adc": "s16"}, "delay__taps": 16, "delay__phases": 256}
    keys |= {"delay__adc_rate": 20e6, "delay__depth": 0.008, "array__method": "das"}
    return receiver(kind, **keys | changes)


@pytest.mark.parametrize("kind", ["rf", "iq"])
@pytest.mark.parametrize(
    ("point", "change"),
    [
        ("taps", {"delay__taps": 2}),
        ("phases", {"delay__phases": 2}),
        ("adc", {"formats__adc": "s4"}),
        ("coefficients", {"delay__coefficient_bits": 4}),
        ("input", {"formats__input": "s4"}),
    ],
)
def test_the_budget_blames_the_coarse_step(kind, point, change, echoes, tmp_path):
    design = fine(kind, **change)
    budget = cobafx.study_budget(design, tmp_path, **echoes | {"lines": "all"})
    *rows, whole = budget["delays"]
    worst = max(rows, key=lambda row: row["measured_db"])
    assert worst["point"] == point
    assert worst["measured_db"] == pytest.approx(whole["measured_db"], abs=1.5)
    system = cobafx.form_image(design, echoes["scan"]).system_sqnr_db
    assert -whole["measured_db"] == pytest.approx(system)
    assert budget["pixels"][0]["worst_levels"] < 1
    assert point in (tmp_path / "budget_delays.csv").read_text()


def test_a_sweep_ranks_taps_and_phases_by_the_systems_sqnr(echoes, tmp_path):
    points = cobafx.study_sweep(fine(), None, tmp_path, **echoes)["points"]
    by_size = {tuple(point["changes"].values()): point for point in points}
    assert by_size[12, 128]["system_sqnr_db"] > by_size[2, 8]["system_sqnr_db"] + 20
    assert by_size[12, 128]["dsp"] > by_size[2, 8]["dsp"]
    assert max(points, key=lambda point: point["system_sqnr_db"])["pareto"]
    with (tmp_path / "sweep.csv").open() as file:
        assert all(row["system_sqnr_db"] for row in csv.DictReader(file))


def test_given_taps_are_scaled_anew_for_each_coefficient_width(echoes, tmp_path):
    design = fine(delay__taps=4, delay__phases=16, delay__coefficient_bits=12)
    design = design.replace({"delay.codes": design.resolved()["delay"]["codes"]})
    grid, options = {"delay.coefficient_bits": [12, 13]}, echoes | {"lines": "all"}
    right, halved = cobafx.study_sweep(design, grid, tmp_path, **options)["points"]
    assert halved["system_sqnr_db"] == pytest.approx(6.02, abs=0.5)  # half the signal is lost
    for point in right, halved:
        image = cobafx.form_image(design.replace(point["changes"]), echoes["scan"])
        assert point["system_sqnr_db"] == pytest.approx(image.system_sqnr_db)


@pytest.mark.parametrize("cost", ["bits", "resources"])
def test_optimize_finds_an_interpolator_that_none_smaller_can_replace(cost, echoes, tmp_path):
    widths = {"weight": [8], "sum": [16], "tap": [12], "output": [16]}
    widths |= {"delay.phases": range(4, 65), "delay.coefficient_bits": [12]}
    options = echoes | {"lines": "all", "min_system_sqnr": 30, "widths": widths, "cost": cost}
    result = cobafx.study_optimize(fine(), tmp_path, **options)
    chosen = cobafx.load_design(tmp_path / "design.toml")
    taps, phases = (chosen.to_dict()["delay"][key] for key in ("taps", "phases"))
    assert result["best"]["delay"] == {"taps": taps, "phases": phases, "coefficient_bits": 12}
    for change, meets in ({}, 1), ({"delay.taps": taps - 1}, 0), ({"delay.phases": phases // 2}, 0):
        image = cobafx.form_image(chosen.replace(change), echoes["scan"])
        assert (image.system_sqnr_db >= 30) == meets


def test_optimize_keeps_white_where_it_was(echoes, tmp_path):
    design = fine(envelope__gain_db=10)
    widths = {"weight": [8], "sum": [14], "tap": [12], "output": [14]}
    cobafx.study_optimize(design, tmp_path, min_sqnr=40, headroom=0, widths=widths, **echoes)
    chosen = cobafx.load_design(tmp_path / "design.toml")
    assert chosen.to_dict()["envelope"]["gain_db"] < 5
    before, after = (cobafx.form_image(d, echoes["scan"]).pixels for d in (design, chosen))
    assert before.max() > 20 and abs(before.astype(int) - after).max() <= 1


@pytest.mark.filterwarnings("ignore:the delays stay")
def test_a_point_whose_delays_do_not_suit_the_scan_is_not_ranked(echoes, tmp_path):
    grid = {"delay.sound_speed": [1540, 1500]}
    fits, other = cobafx.study_sweep(fine(), grid, tmp_path, **echoes)["points"]
    assert fits["pareto"] and not other["pareto"] and "not used" in other["warnings"][0]


def test_a_limit_on_the_system_needs_delays(echoes, tmp_path):
    with pytest.raises(cobafx.InputError, match=r"add a \[delay\]"):
        cobafx.study_optimize(receiver(blocks=[]), tmp_path, min_system_sqnr=30, **echoes)
    with pytest.raises(cobafx.InputError, match="only with --min-system-sqnr"):
        cobafx.study_optimize(fine(), tmp_path, min_sqnr=30, widths={"delay.taps": [4]}, **echoes)


def test_the_array_study_keeps_the_blocks_and_counts_them(echoes, tmp_path):
    design = fine(delay__taps=4, delay__phases=16)
    cobafx.study_array(design, tmp_path, channels=3, **echoes)
    chosen = cobafx.load_design(tmp_path / "design.toml")
    assert chosen.lanes <= 3 and "delay" in cobafx.estimate_resources(chosen).stages
