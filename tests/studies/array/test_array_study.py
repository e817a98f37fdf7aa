"""`study array`: its candidates, its scores, its choice and its files."""

import csv
import json

import numpy as np
import pytest

import cobafx
from array_scenes import SCENES
from cobafx.cli import main
from cobafx.studies.array.choice import choose
from cobafx.studies.array.likeness import Likeness
from cobafx.studies.array.search import Search
from designs import small

CYST, GROUND, POINT = (-2e-3, 0.02, 1e-3), (2e-3, 0.02, 1e-3), (7e-3, 0.022)


@pytest.fixture(scope="module")
def scan():
    tissue = cobafx.Scatterers.speckle((-0.012, 0.012), (0.017, 0.024), density=8e6)
    scene = tissue.with_cyst(-2e-3, 0.02, 1.6e-3) + cobafx.Scatterers(*POINT, 40)
    probe = {"fs": 16e6, "f0": 3.5e6, "pitch": 0.4e-3, "channels": 23, "focus": 0.02}
    return cobafx.simulate_scan(scene, depths=(0.018, 0.024), lines=49, **probe)


@pytest.fixture(scope="module", params=["rf", "iq"])
def studied(request, scan, tmp_path_factory):
    signal = {"fs": 28e6} if request.param == "rf" else {"fs": 7e6, "kind": "iq"}
    design = small("scobar", 23, signal={"f0": 3.5e6, **signal}, filter={}, formats__sum="s24/30")
    folder, regions = tmp_path_factory.mktemp("array"), {"cyst": CYST, "background": GROUND}
    result = cobafx.study_array(design, folder, channels=15, scan=scan, point=POINT, **regions)
    return folder, result, {row["name"]: row for row in result["candidates"]}


def test_every_layout_within_the_budget_is_scored_beside_the_baselines(studied):
    *_, rows = studied
    assert [rows[name]["channels"] for name in list(rows)[:3]] == [23, 23, 11]
    assert list(rows)[:3] == ["COBA, all elements", "DAS, all elements", "DAS, stride 2"]
    # N = 12. SCOBA takes 2a + 2b - 3 elements, and SCOBAR 4a + 2b - 5.
    sparse = {name.partition(",")[0] for name in rows if name.startswith("SCOBA")}
    scoba = {"SCOBA 2 x 6", "SCOBA 3 x 4", "SCOBA 4 x 3", "SCOBA 6 x 2"}
    assert sparse == scoba | {"SCOBAR 2 x 6", "SCOBAR 3 x 4"}
    assert {"SCOBA 3 x 4, hann", "Stride 2, intrinsic", "Dense", "Dense, fitted weights"} <= {*rows}
    assert all(row["channels"] <= 15 for row in rows.values() if row["family"] != "baseline")


def test_the_scores_are_those_of_the_written_design_on_the_other_lines(studied, scan):
    folder, result, _ = studied
    design, chosen = cobafx.load_design(folder / "design.toml"), result["chosen"]
    image = cobafx.form_image(design, scan)
    full = cobafx.form_image(design.replace({"array": {"method": "coba", "elements": 23}}), scan)
    others = np.setdiff1d(range(49), result["searched_lines"])
    assert len(others) == result["scored_lines"] < 49
    assert (abs(image.x[result["searched_lines"], 0] - POINT[0]) > 3e-3).all()
    placed = image.fixed[others], image.x[others], image.z[others]
    assert chosen["contrast_db"] == pytest.approx(
        cobafx.contrast(*placed, CYST, GROUND)[0], abs=0.1
    )
    width = cobafx.point_widths(image.fixed, image.x, image.z, POINT).lateral
    assert chosen["width"] == pytest.approx(width, rel=0.02)
    ours, theirs = (20 * np.log10(each[others] + 1e-30) for each in (image.fixed, full.golden))
    floor = theirs.max() - 60
    ours += (theirs - np.maximum(ours, ours.max() - 120))[theirs > floor].mean()
    errors = np.maximum(ours, floor) - np.maximum(theirs, floor)
    assert chosen["difference_db"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=0.1)
    resources = cobafx.estimate_resources(design)
    assert (chosen["dsp"], chosen["lut"]) == (resources.dsp, resources.lut)
    assert sum(image.overflows.values()) == 0  # though the given fraction was far too large


def test_the_files_agree(studied):
    folder, result, rows = studied
    assert json.loads((folder / "array.json").read_text())["chosen"] == result["chosen"]
    with (folder / "array.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == list(rows)
    page = (folder / "report.html").read_text()
    assert f"Chosen: {result['chosen']['name']}" in page and page.count("<img") == 3


def test_the_search_never_reads_the_lines_that_give_the_scores(scan, tmp_path):
    def arrays(echoes):
        keys = {"fs": scan.fs, "f0": scan.f0, "pitch": scan.pitch, "t0": scan.t0}
        given = cobafx.Scan(echoes, full_scale=scan.full_scale, **keys)
        result = cobafx.study_array(small("coba", 23), tmp_path, channels=5, scan=given, lines=2)
        return result["searched_lines"], [row["array"] for row in result["candidates"]]

    echoes = np.array([scan.event(k) for k in range(6)])
    lines, first = arrays(echoes)
    echoes[np.setdiff1d(range(6), lines), ::2] = 0
    assert arrays(echoes) == (lines, first)


def test_a_gain_makes_no_difference_and_nor_does_what_is_too_dark_to_see():
    reference = np.array([1.0, 0.1, 0.01, 1e-4])
    likeness = Likeness(reference)
    assert likeness.difference_db(7 * reference * [1, 1, 1, 0.01]) == pytest.approx(0, abs=1e-9)
    errors = [6, -6, 0, 20]  # the last from the floor, at -60 dB
    wrong = np.array([1.0, 0.1, 0.01, 1e-3]) * 10 ** (np.array(errors) / 20)
    assert likeness.difference_db(wrong) == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]


def test_the_search_finds_the_only_elements_that_hear():
    hearing = [-7, -4, -3, 0, 3, 4, 7]
    echoes = noise(2000, 15) * np.where(np.isin(range(-7, 8), hearing), 1, 1e-4)
    assert Search([echoes], 2000).layout([[-7, -3, -1, 0, 1, 3, 7]], 7) == tuple(hearing)


def test_the_search_need_not_spend_an_even_budget_on_pairs_alone():
    echoes = noise(2000, 9) * np.where(np.isin(range(-4, 5), [-3, 0, 3]), 1, 1e-4)
    assert Search([echoes], 2000).layout([[-3, 3]], 4) == (-3, 0, 3)


def test_a_black_picture_never_wins_and_narrow_formats_are_named(scan, tmp_path):
    assert Likeness(np.array([1.0, 0.5])).difference_db(np.zeros(2)) == np.inf
    keys = {"fs": scan.fs, "f0": scan.f0, "pitch": scan.pitch, "t0": scan.t0}
    few = cobafx.Scan(np.array([scan.event(k) for k in range(4)]), **keys)
    with pytest.warns(cobafx.CobafxWarning, match="the formats sway the choice"):
        result = cobafx.study_array(
            small("coba", 7, formats__output="s6"), tmp_path, channels=3, scan=few
        )
    assert cobafx.form_image(tmp_path / "design.toml", few).fixed.any()
    assert result["reasons"][-1].startswith("Take care")


def test_the_fit_finds_weights_that_give_the_full_picture():
    """Three elements hear the same a, so the full picture is that of (3a + b + c) squared."""
    echoes = noise(3000, 5)
    echoes[:, [2, 3]] = echoes[:, [0]]
    weights = Search([echoes], 3000).weights(cobafx.make_array("custom", 5, positions=[-2, -1, 2]))
    assert weights / weights[-1] == pytest.approx([9, 3, 1, 3, 1, 1], rel=0.02)  # aa ab bb ac bc cc


def row(name, difference, dsp=9, contrast=None, beam=1.0, family="strided"):
    figures = {"difference_db": difference, "contrast_db": contrast, "beam_deg": beam}
    return {"name": name, "family": family, "dsp": dsp, "lut": 100, **figures}


@pytest.mark.parametrize(
    ("rivals", "name", "reason"),
    [
        ([row("a", 3.0, 90), row("b", 3.3)], "a", "3.0 dB from it"),
        ([row("a", 3.0, 90), row("b", 3.1)], "b", "costs less"),
        ([row("a", 3.0), row("b", 3.1, beam=0.9)], "b", "narrower beam"),
        ([row("a", 3.0), row("b", 3.1, 90, beam=0.7)], "b", "narrower beam"),
    ],
)
def test_the_most_alike_wins_unless_it_is_a_near_tie(rivals, name, reason):
    chosen, reasons = choose([row("full", 0, family="baseline"), *rivals], None)
    assert chosen["name"] == name and reason in " ".join(reasons)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_choice_has_much_less_contrast_than_the_papers_array(sign):
    full, paper = row("full", 0, 9, -25 * sign, family="baseline"), row("paper", 9, 9, -12 * sign)
    rivals = [row("a", 3, 9, -10.9 * sign), row("b", 5, 9, -11.1 * sign), row("c", 1, 9, np.nan)]
    assert choose([full, paper, *rivals], paper)[0]["name"] == "b"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channels": 23}, "from 3 to 22"),
        ({"channels": 7.5}, "whole number"),
        ({"lines": "all"}, "left to score on"),
        ({"lines": 49}, "1 to 48"),
        ({"lines": 0}, "1 to 48"),
        ({"transmit": "plane"}, "a scan has its own"),
        ({"scan": None, "transmit": "plain"}, "plane"),
        ({"point": (0.5, 0.02)}, "nothing in the scan"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(keys, message, scan, tmp_path):
    with pytest.raises(cobafx.InputError, match=message):
        cobafx.study_array(
            small("coba", 23), tmp_path / "out", **{"channels": 9, "scan": scan} | keys
        )
    assert not (tmp_path / "out").exists()


def test_a_users_design_file_is_not_replaced(scan, tmp_path):
    (tmp_path / "design.toml").write_text(small("coba", 23).to_toml())
    with pytest.raises(cobafx.InputError, match="not written by this study"):
        cobafx.study_array(tmp_path / "design.toml", tmp_path, channels=9, scan=scan)


def test_a_plane_wave_shows_the_grating_lobes_of_thinning(tmp_path, capsys):
    """From a DAS design, which has no filter for the others."""
    (tmp_path / "das.toml").write_text(small("das", 24, signal__fs=24e6).to_toml())
    command = f"study array {tmp_path / 'das.toml'} --transmit plane --channels 8 -o {tmp_path}"
    assert main(command.split()) == 0
    result = json.loads((tmp_path / "array.json").read_text())
    assert f"chosen: {result['chosen']['name']}" in capsys.readouterr().out
    coba, das, thinned = result["candidates"][:3]
    assert coba["contrast_db"] < das["contrast_db"] < thinned["contrast_db"] - 6
    assert das["width"] == pytest.approx(1.2 * 0.44e-3 * 60 / 24, rel=0.3)  # wavelength x f-number


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_the_choice_on_measured_scans_and_the_papers_cyst(name, tmp_path):
    scene = SCENES[name]()
    cobafx.study_array(scene.design, tmp_path, channels=43, scan=scene.studied)
    chosen = cobafx.load_design(tmp_path / "design.toml")
    figure = scene.measure(chosen.to_dict()["array"])[0]
    assert chosen.lanes <= 43
    if name == "pins":
        assert figure <= 0.41
    elif name == "cyst":
        assert figure <= scene.measure({"method": "das", "elements": 127})[0]
    else:
        assert figure <= scene.measure({"method": "scobar", "elements": 127})[0] + 1
    assert cobafx.verify(chosen).passed
