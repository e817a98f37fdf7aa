"""Reading the [delay] table, and refusing a geometry that cannot be built."""

from typing import Any

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.arithmetic.modes import Overflow, Rounding, parse_overflow, parse_rounding
from cobafx.errors import InputError
from cobafx.stages.aperture import Aperture
from cobafx.stages.receiver import bands
from cobafx.stages.receiver.focus import Focus
from cobafx.stages.requests import FormatKeys
from cobafx.support.settings import Settings

GEOMETRY = ("adc_rate", "pitch", "sound_speed", "depth", "phases", "f_number", "origin_limit")
KEYS = (*GEOMETRY, "taps", "band", "coefficient_bits", "rounding", "overflow", "codes")
MAX_TAPS, MAX_PHASES, MAX_BITS = 32, 256, 24
MAX_REACH = 1 << 13  # ADC samples; a buffer holds twice as many
MAX_STEPS = 1 << 24  # samples of a line times phases, up to which the steps' error stays small
MAX_LINE_WORDS = 1 << 26  # samples times lanes times taps


def adc_format(keys: FormatKeys, result: Format) -> Format:
    word = keys.code_format("adc", "s16/15")
    if not word.signed or not 2 <= word.width <= MAX_BITS:
        raise InputError(
            f"formats.adc must be signed, with 2 to {MAX_BITS} bits; got {word}. Offset binary "
            "becomes signed when its top bit is inverted"
        )
    if not result.signed or not 2 <= result.width <= 32:
        raise InputError(f"with [delay], formats.input must be s2 to s32; got {result}")
    if abs(result.fraction - word.fraction) > MAX_BITS:
        raise InputError(
            f"formats.adc = {word} and formats.input = {result} are of quite different scales; "
            "leave their fractions out"
        )
    return word


def modes(table: Settings) -> tuple[Rounding, Overflow]:
    rounding = table.text("rounding", Rounding.TIES_TO_EVEN)
    overflow, key = table.text("overflow", Overflow.SATURATE), "rounding"
    try:
        mode, key = parse_rounding(rounding), "overflow"
        return mode, parse_overflow(overflow)
    except InputError as error:
        raise InputError(f"delay.{key}: {error}") from None


def focus(table: Settings, keys: FormatKeys, aperture: Aperture) -> Focus:
    rate = _rate(table, keys, aperture.iq)
    speed = _within(table, "sound_speed", "m/s", 100, 20_000, 1540.0)
    wavelength, array = speed / keys.f0, aperture.array
    pitch = _within(table, "pitch", "m", wavelength / 100, wavelength * 100)
    depth = _within(table, "depth", "m", wavelength, 1e4 * wavelength)
    phases = table.integer("phases", 2, MAX_PHASES, 64)
    if phases & phases - 1:
        raise table.error("phases", f"must be a power of two, such as 64; got {phases}")
    if 0 < (f_number := _within(table, "f_number", "", 0, 100, 0.0)) < 0.25:
        raise table.error(
            "f_number", f"must be 0, for a fixed aperture, or 0.25 up; got {f_number:g}"
        )
    limit = _within(table, "origin_limit", "m", 0, 1e4 * wavelength, pitch * array.elements / 2)
    sizes = pitch, speed, depth, phases, f_number, limit
    made = Focus(array.positions, keys.fs, keys.f0 * aperture.iq, rate, *sizes)
    if made.reach > MAX_REACH:
        raise InputError(
            f"the delays span {made.reach:,} ADC samples, and a buffer holds at most "
            f"{MAX_REACH:,} of them; check delay.pitch and delay.origin_limit, which are in metres"
        )
    if made.samples * phases > MAX_STEPS:
        raise InputError(
            f"a line of delay.depth = {depth:g} m has {made.samples:,} samples, and with {phases} "
            f"phases at most {MAX_STEPS // phases:,} keep the delays within a step; lower one"
        )
    return made


def interpolator(table: Settings, focus: Focus, f0: float) -> dict[str, Any]:
    taps = table.integer("taps", 2, MAX_TAPS, 8)
    bits, count = table.integer("coefficient_bits", 4, MAX_BITS, 18), focus.phases * taps
    if (words := focus.samples * len(focus.positions) * taps) > MAX_LINE_WORDS:
        raise InputError(
            f"a line would read {words:,} words, over the limit of {MAX_LINE_WORDS:,}; lower "
            "delay.depth or delay.taps"
        )
    low, high = (edge * f0 for edge in bands.ECHO_BAND)
    band = bands.read_band(table, (0, high - f0) if focus.carrier else (low, high), focus.adc_rate)
    top = 1 << bits - 1
    if "codes" in table:
        codes = table.integers("codes", -top, top - 1)
    else:
        fractions = np.arange(focus.phases) / focus.phases
        real = bands.interpolator(taps, [edge / focus.adc_rate for edge in band], fractions)
        codes = np.rint(real.ravel() * top / 2).clip(-top, top - 1).astype(int).tolist()
    if len(codes) != count or not any(codes):
        raise table.error(
            "codes",
            f"must list {taps} taps for each of {focus.phases} phases, {count:,} in all and not "
            f"all zero; got {len(codes):,}. Leave it out to have them designed",
        )
    return {"taps": taps, "band": band, "coefficient_bits": bits, "coefficients": tuple(codes)}


def _rate(table: Settings, keys: FormatKeys, iq: bool) -> float:
    rate, least = table.number("adc_rate", "Hz", positive=True), keys.f0 * (0.5 if iq else 2.5)
    if rate < least:
        kind = "IQ" if iq else "RF that is to be interpolated"
        raise table.error(
            "adc_rate", f"= {rate:g} Hz is too low for {kind}; give {least:g} Hz or more"
        )
    if not keys.fs / 64 <= rate <= 4 * keys.fs:
        raise table.error(
            "adc_rate", f"= {rate:g} Hz must be from 1/64 to 4 times signal.fs = {keys.fs:g} Hz"
        )
    return rate


def _within(
    table: Settings, key: str, unit: str, low: float, high: float, *default: float
) -> float:
    value = table.number(key, unit, *default)
    if not low <= value <= high:
        hint = f", in {unit} or with a unit" * bool(unit)
        raise table.error(key, f"must be from {low:.3g} to {high:.3g}{hint}; got {value:g}")
    return value
