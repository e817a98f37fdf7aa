"""Verasonics workspaces, with echoes timed from the element delays as the hardware fires them."""

import tomllib

import numpy as np
import pytest

import cobafx
from cobafx.acquisition.readers import mat73
from designs import small
from recordings import (
    DESIGN,
    ELEMENTS,
    F0,
    FAN,
    FANNED,
    PARALLEL,
    WAVELENGTH,
    C,
    Structs,
    check_point,
    echo,
    lit,
    refused,
    save,
    survives_damage,
)
from workspaces import KEPT, LEVEL, PEAK, WIRING, flashes, transmit, workspace

KEPT |= {"BS67BW": (3, [0]), "custom": KEPT["NS200BW"]}


def check(path, variables, point=PARALLEL, version="5", gain=1, **changes):
    return check_point(save(path, variables, version), point, LEVEL * gain, 0.01, **changes)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "workspace.mat"


@pytest.mark.parametrize("mode", KEPT)
def test_plane_waves_in_every_sample_mode(path, mode):
    check(path, flashes(mode=mode, order=[2, 0, 1]))


@pytest.mark.parametrize("mode", ["BS100BW", "BS50BW"])
def test_q_is_moved_back_to_the_time_of_i(path, mode):
    scan = cobafx.load_scan(save(path, flashes(mode=mode), "5"))
    times = scan.t0 + scan.lags[1] + np.arange(scan.samples) / scan.fs
    arrival = (PARALLEL[0] * np.sin(0.05) + PARALLEL[1] * np.cos(0.05)) / C
    wanted = echo(PARALLEL, arrival, times).T * np.exp(-2j * np.pi * F0 * times)
    np.testing.assert_allclose(scan.event(1) / LEVEL, wanted, atol=0.008)


def test_a_buffer_saved_under_another_name(path):
    variables = flashes()
    variables["raw"] = variables.pop("RcvData")[0]
    check(path, variables, variable="raw")
    refused(path, "workspace without RcvData")


def test_diverging_waves_in_wavelengths_and_v73(path):
    shots = [transmit(FANNED, angle, -5e-3) for angle in (-0.3, 0.2)]
    check(path, workspace(shots, FANNED, "BS100BW", "wavelengths"), FANNED, "7.3", **FAN)


def test_a_linear_scan(path):
    check(path, workspace([transmit(PARALLEL, 0, 14e-3, x) for x in ELEMENTS[13:21]], PARALLEL))


def test_a_sector(path):
    shots = [transmit(FANNED, angle, 16e-3) for angle in np.radians([-5, 5, 10, 15])]
    check(path, workspace(shots, FANNED), FANNED)


def test_the_delays_count_where_steer_was_never_set(path):
    variables = flashes()
    for tx in variables["TX"]:
        tx["Steer"] = np.zeros(2)
    del variables["Event"]
    assert any("TX(n)" in note for note in check(path, variables).notes)


@pytest.mark.parametrize(
    ("gains", "last", "oldest"), [((2, 3, 1), 2, 1), ((1, 2, 3), 3, 1), ((2, 3, 0), 2, 2)]
)
def test_frames_are_in_order_of_time(path, gains, last, oldest):
    variables = flashes(gains=gains)
    variables["Resource"]["RcvBuffer"]["lastFrame"] = last
    check(path, variables, gain=oldest, frame=0)
    check(path, variables, gain=3, frame=3 - oldest)


def test_a_sequence_repeated_within_a_frame_makes_frames(path):
    variables = flashes(order=[0, 2, 0, 2])
    variables["RcvData"][0][2 * 288 :] *= 2
    assert check(path, variables, gain=2, frame=1).events == 2


def test_accumulating_receives_are_not_events(path):
    variables = flashes()
    variables["Receive"].append(variables["Receive"][0] | {"mode": 1.0})
    assert check(path, variables).events == 3


def test_one_of_several_buffers_must_be_named(path):
    variables = flashes()
    variables["RcvData"].insert(0, np.ones((50, 32), np.int16))
    for receive in variables["Receive"]:
        receive["bufnum"] = 2.0
    check(path, variables, variable="RcvData{2}")
    refused(path, r"several data sets \(RcvData\{1\}, RcvData\{2\}\)")


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (("TW",), None, "does not settle pulse_delay"),
        (("TX",), None, "workspace without TX"),
        (("Trans", "HVMux"), {"ApertureES": np.ones((24, 2))}, "aperture is missing"),
        (("Trans", "HVMux"), {"Aperture": np.ones((23, 2))}, "a row for each of 24"),
        (("Trans", "Connector"), np.arange(24) % 12 + 1.0, "multiplexed aperture"),
        (("Trans", "Connector"), np.arange(24) + 20.0, "outside the 32 columns"),
        (("Trans", "Connector"), None, "Connector is missing"),
        (("Trans", "units"), "inches", "units must be"),
        (("Trans", "ElementPos"), np.c_[ELEMENTS, 0 * ELEMENTS, abs(ELEMENTS)], "curved probe"),
        (("Receive", 0, "sampleMode"), "NS200BWI", "interleaved"),
        (("Receive", 1, "sampleMode"), "BS100BW", "differ in length or sample mode"),
        (("Receive", 0, "demodFrequency"), 5.0, "sample rate is in doubt"),
        (("Receive", 2, "endSample"), 9999.0, r"Receive\(3\).endSample"),
        (("Receive", 0, "startSample"), np.zeros((0, 0)), "after a run"),
        (("Event", 2, "tx"), 0.0, r"no transmit \(Receive\(2\)\)"),
        (("Event", 2, "tx"), 7.0, r"Event\(3\).tx"),
        (("TX", 1, "Delay"), np.arange(24) % 2.0, r"TX\(2\).Delay\) fit neither"),
        (("TX", 1, "Apod"), np.eye(24)[5], "mixes plane and synthetic"),
        (("TX", 1, "Apod"), np.zeros(24), "no element fires"),
        (("TX", 1, "Apod"), (-1.0) ** np.arange(24), "differ in polarity"),
        (("TW", 1, "peak"), np.zeros((0, 0)), "does not settle pulse_delay"),
        (("RcvData",), [np.zeros((0, 0))], "RcvData is empty"),
    ],
)
def test_what_cannot_be_imaged_is_named(path, where, value, message):
    variables = holder = flashes()
    for step in where[:-1]:
        holder = holder[step]
    holder[where[-1]] = value
    if value is None:
        del holder[where[-1]]
    refused(save(path, variables, "5"), message)


def test_without_event_acquisitions_must_pair_with_transmits(path):
    variables = flashes(order=[0, 1])
    del variables["Event"]
    refused(save(path, variables, "5"), "save Event")


def test_any_field_may_be_wrong_without_a_crash(path):
    rng = np.random.default_rng(1)
    wrong = ["text", np.nan, -1.0, 0.0, 1e300, np.zeros((0, 0)), np.ones((2, 2)), {"a": 1.0}, [1.0]]
    outcomes = set()
    for _ in range(80):
        variables = flashes(mode="BS50BW")
        holder = [variables, variables["Trans"], variables["Resource"]]
        holder += [variables[name][1] for name in ("Receive", "TX", "TW", "Event")]
        holder = holder[rng.integers(len(holder))]
        holder[rng.choice(list(holder))] = wrong[rng.integers(len(wrong))]
        try:
            outcomes.add(cobafx.load_scan(save(path, variables, "5")).event(0).shape)
        except cobafx.InputError:
            outcomes.add("refused")
    assert outcomes == {(24, 36), "refused"}


def test_damage(path):
    survives_damage(save(path, flashes(mode="BS50BW", order=[0]), "5"))


def walking(lines=ELEMENTS[13:21]):
    return [transmit(PARALLEL, 0, 14e-3, x) for x in lines]


@pytest.mark.parametrize("labels", [{"focus": 0.0}, {"Steer": np.array([0.2, 0])}])
def test_a_walking_aperture_makes_a_linear_scan_whatever_its_labels_say(path, labels):
    variables = workspace(walking(), PARALLEL)
    for tx in variables["TX"]:
        tx |= {"Origin": np.zeros(3)} | labels
    scan = check_point(save(path, variables, "5"), PARALLEL, LEVEL, 0.05)
    assert any("8 of 8 transmits the delays conflict" in note for note in scan.notes)


def test_an_origin_outside_the_aperture_is_not_believed(path):
    variables = workspace(walking(), PARALLEL)
    for tx, x in zip(variables["TX"], ELEMENTS[13:21], strict=True):  # the same focus, from afar
        aside, down = (x + 2e-3) / WAVELENGTH, 14e-3 / WAVELENGTH
        tx |= {"Origin": np.array([-2e-3 / WAVELENGTH, 0, 0]), "focus": np.hypot(aside, down)}
        tx["Steer"] = np.array([np.arctan2(aside, down), 0])
    assert any("origins that the file gives conflict" in n for n in check(path, variables).notes)


@pytest.mark.parametrize("order", [np.repeat(range(8), 2), np.tile(range(8), 2)])
@pytest.mark.parametrize("overlap", [0, 3])
def test_two_receives_a_line_are_joined(path, order, overlap):
    variables, seen = workspace(walking(), PARALLEL, order=list(order)), set()
    for k, (receive, line) in enumerate(zip(variables["Receive"], order, strict=True)):
        hears = np.arange(24) >= 12 if line in seen else np.arange(24) < 12 + overlap
        receive["Apod"] = 1.0 * hears
        variables["RcvData"][0][288 * k : 288 * (k + 1), WIRING[~hears]] = 77  # stale
        seen.add(line)
    assert check(path, variables).events == 8


def multiplexed(variables, starts, key, short):
    """16 channels serve the 24 elements. Each acquisition has the 16 from one of `starts` on."""
    whole, elements = variables["RcvData"][0][:, WIRING], np.arange(24)
    table = [(elements % 16 + 1) * (abs(elements - first - 7.5) < 8) for first in range(9)]
    variables["Trans"] |= {
        "HVMux": {key: np.transpose(table) * 1.0},
        "Connector": elements % 16 + 1.0,
    }
    buffer = variables["RcvData"][0] = np.zeros((len(whole), 16), np.int16)
    for k, (receive, first) in enumerate(zip(variables["Receive"], starts, strict=True)):
        rows, own = slice(288 * k, 288 * (k + 1)), elements[first : first + 16]
        buffer[rows, own % 16] = whole[rows, own]
        receive |= {
            "aperture": first + 1.0,
            "Apod": np.ones(16) if short else 1.0 * (table[first] > 0),
        }
    return variables


@pytest.mark.parametrize(("key", "short"), [("Aperture", True), ("ApertureES", False)])
def test_a_multiplexed_probe(path, key, short):
    starts = [6, 7, 8, 8, 8, 8, 8, 8]
    variables = multiplexed(workspace(walking(), PARALLEL), starts, key, short)
    for tx, first in zip(variables["TX"], starts, strict=True):
        own = slice(first, first + 16) if short else slice(None)
        tx |= {"aperture": first + 1.0, "Apod": tx["Apod"][own], "Delay": tx["Delay"][own]}
    scan = check(path, variables)
    assert scan.event(3)[8:].any(axis=1).all() and not scan.event(3)[:8].any()


def test_a_multiplexed_plane_wave_is_heard_in_two_halves(path):
    variables = multiplexed(
        workspace([transmit(PARALLEL)], PARALLEL, order=[0, 0]), [0, 8], "Aperture", True
    )
    variables["TX"][0] |= {"aperture": 9.0, "Apod": np.ones(16), "Delay": np.zeros(16)}
    assert check(path, variables).events == 1


@pytest.mark.parametrize(
    "unset", [{}, {"focus": 0.0}, {"Steer": np.zeros(2)}, {"Origin": np.zeros(3)}]
)
def test_a_sector_with_a_virtual_apex(path, unset):
    behind, angles = 3e-3, np.radians([-15, -10, -5, 2.5, 10, 15])
    point = (behind * np.tan(angles[4]) + FANNED[0], FANNED[1])
    shots = [transmit(point, angle, 14e-3, behind * np.tan(angle)) for angle in angles]
    variables = workspace(shots, point)
    for tx in variables["TX"]:
        tx |= unset
    scan = cobafx.load_scan(save(path, variables, "5"))
    image = cobafx.form_image(small("das", 15, **DESIGN), scan)
    peak = np.unravel_index(image.fixed.argmax(), image.fixed.shape)
    assert (image.x[peak], image.z[peak]) == pytest.approx(point, abs=4e-5)
    assert scan.beam(0).origin < -5e-4


def test_one_element_a_transmit(path):
    shots = []
    for k in (2, 11, 20):
        tx = transmit(PARALLEL)[0] | {"Apod": np.eye(24)[k], "Delay": np.full(24, 0.1 * k)}
        way = np.hypot(PARALLEL[0] - ELEMENTS[k], PARALLEL[1])
        shots.append((tx, way / C + 0.1 * k / F0, 1))
    check(path, workspace(shots, PARALLEL))


@pytest.mark.parametrize("stored", ["cell", "array", "raw", "npy"])
def test_samples_that_are_stored_apart(path, stored):
    variables = flashes(gains=(1, 2))
    (buffer,), keys = variables.pop("RcvData"), {"file": "rf.mat", "workspace": path.name}
    save(path, variables, "7.3")
    save(
        path.with_name("rf.mat"),
        {"RcvData": [buffer], "x": 1.0} if stored == "cell" else {"a": buffer},
        "5",
    )
    buffer.T.tofile(path.with_name("rf.raw"))
    np.save(path.with_name("rf.npy"), buffer)
    keys |= {"file": f"rf.{stored}"} if stored in ("raw", "npy") else {}
    keys |= {"dtype": "int16", "shape": [-1, 32, len(buffer)]} if stored == "raw" else {}
    draft = cobafx.inspect_file(path, output=path.with_name("scan.toml"))
    assert draft["missing"] == ["file"]
    check_point(path.with_name("scan.toml"), PARALLEL, 2 * LEVEL, 0.01, frame=1, **keys)


@pytest.mark.parametrize(("lacking", "key"), [("TW", "pulse_delay"), ("Resource", "sound_speed")])
def test_the_draft_of_a_workspace_that_lacks_something_can_be_completed(path, lacking, key):
    variables, draft = flashes(units="wavelengths"), path.with_name("scan.toml")
    del variables[lacking]
    facts = cobafx.inspect_file(save(path, variables, "5"), output=draft)
    assert (facts["missing"], facts["suggested"]) == ([], [key])
    hint = tomllib.loads(draft.read_text())[key]
    if key == "pulse_delay":
        check_point(draft, PARALLEL, LEVEL, 0.01, pulse_delay=PEAK / F0)
    else:
        assert hint == 1540
        check_point(draft, PARALLEL, LEVEL, 0.01, sound_speed=C)


def test_a_workspace_with_no_transmits_is_drafted_as_a_plain_buffer(path):
    variables, draft = workspace([transmit(PARALLEL)] * 2, PARALLEL), path.with_name("scan.toml")
    del variables["TX"]
    facts = cobafx.inspect_file(save(path, variables, "5"), output=draft)
    assert facts["missing"] == ["pitch", "t0", "transmit.kind"] and "without TX" in facts["draft"]
    scan = cobafx.load_scan(draft, changes={"pitch": 2e-4, "t0": 0, "transmit.kind": "linear"})
    assert (scan.events, scan.samples, scan.fs, scan.f0, scan.sound_speed) == (2, 288, 16e6, F0, C)


def test_of_a_long_v73_struct_only_what_is_needed_is_read(path, monkeypatch):
    variables = flashes(gains=[1] * 49 + [2])
    for receive in variables["Receive"]:
        receive["LowPassCoef"] = np.zeros(12)
    read, value = set(), mat73._Columns.value
    monkeypatch.setattr(mat73._Columns, "value", lambda *a: read.add(a[1]) or value(*a))
    check(path, variables, version="7.3", gain=2, frame=49)
    assert "startSample" in read and "LowPassCoef" not in read


def unlabelled(lines, focus, reach):
    """With delays in steps of 4 ns."""
    shots = []
    for x in lines:
        on, way = abs(ELEMENTS - x) < reach, np.hypot(ELEMENTS - x, focus)
        delays = np.round((way[on].max() - way) / C * 250e6) / 250e6 * F0
        tx = transmit(PARALLEL)[0] | {"Apod": 1.0 * on, "Delay": on * delays}
        arrival = (way[on].max() - focus + PARALLEL[1]) / C
        shots.append((tx, arrival, lit(PARALLEL, x, (x, focus))))
    return workspace(shots, PARALLEL)


@pytest.mark.parametrize(("focus", "reach"), [(25e-3, 1.1e-3), (60e-3, 1.7e-3), (14e-3, 1)])
def test_unlabelled_foci_that_are_weak_or_sent_by_the_whole_probe(path, focus, reach):
    scan = check_point(save(path, unlabelled(ELEMENTS, focus, reach), "5"), PARALLEL, LEVEL, 0.06)
    origins = [beam.origin for beam in scan.transmit.beams]
    assert origins == pytest.approx(ELEMENTS, abs=4e-5)


@pytest.mark.parametrize("by", ["Apod", "TW"])
def test_an_inverted_wave_is_noted(path, by):
    variables = flashes()
    variables["TW"] = Structs(
        {"peak": PEAK, "Parameters": np.array([4, 0.67, 2, s])} for s in (-1, 1)
    )
    variables["TX"][0] |= {"waveform": 1.0} if by == "TW" else {"Apod": -np.ones(24)}
    scan = cobafx.load_scan(save(path, variables, "5"))
    assert any("3 transmits, 1 are inverted" in note for note in scan.notes)


def test_moving_the_beams_of_a_focused_scan_asks_for_t0(path):
    save(path, workspace(walking(), PARALLEL), "5")
    with pytest.warns(cobafx.CobafxWarning, match="give t0 too"):
        cobafx.load_scan(path, changes={"transmit.centre_channel": list(range(8))})
