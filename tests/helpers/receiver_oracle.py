"""The delay and envelope blocks in Python integers and fractions, as docs/reference/receiver.md
has them, sharing no arithmetic with the package.

Capitals are that page's names. Irrational numbers are worked out in decimals, far past float64.
"""

import math
from bisect import bisect_right
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, reduce
from operator import or_
from types import SimpleNamespace

from oracle import STAGES, fit, quantize, rounded, run_line, times, value

DIGITS = 70
PI = Decimal("3.141592653589793238462643383279502884197169399375105820974944592307816406")


def nearest(exact):
    return rounded(exact, "ties_to_even")


def up(number, shift):
    """The page's up(number / 2^shift)."""
    return (2 * number + 2**shift) // 2 ** (shift + 1)


def ceil_log2(number):
    power = number.numerator.bit_length() - number.denominator.bit_length() - 1
    while Fraction(2) ** power < number:
        power += 1
    return power


@cache
def cos_sin(turns):
    """By the series, rounded so that 0, 1/2 and 1 come out exact."""
    with localcontext(prec=DIGITS):
        x, term = 2 * PI * turns.numerator / turns.denominator, Decimal(1)
        sums = [Decimal(0)] * 4
        for n in range(100):
            sums[n % 4] += term
            term *= x / (n + 1)
        return [Fraction(round(sums[k] - sums[k + 2], DIGITS - 10)) for k in (0, 1)]


def ten_to(exponent):
    """Exact for a whole exponent."""
    whole, rest = divmod(exponent, 1)
    with localcontext(prec=DIGITS):
        share = (ln_ten() * rest.numerator / rest.denominator).exp()
    return Fraction(10) ** whole * Fraction(share)


@cache
def ln_ten():
    with localcontext(prec=DIGITS):
        return Decimal(10).ln()


def delay_constants(design):
    keys = design.resolved()
    delay = keys["delay"]
    fs, f0 = (Fraction(keys["signal"][key]) for key in ("fs", "f0"))
    R, c, pitch, depth, limit, f_number = (
        Fraction(delay[key])
        for key in ("adc_rate", "sound_speed", "pitch", "depth", "origin_limit", "f_number")
    )
    k = SimpleNamespace(R=R, c=c, keys=delay)
    k.STEP = nearest(2**27 * R / fs)
    k.PLACE = [nearest(2**16 * p * pitch * R / c) for p in design.array.positions]
    k.LIMIT = nearest(2**16 * limit * R / c)
    k.REACH = math.ceil(Fraction(max(map(abs, k.PLACE)) + k.LIMIT, 2**16))
    k.N = nearest(2 * depth * fs / c * 10**6) // 10**6 + 1
    k.OPENING = nearest(k.STEP / (2 * f_number)) if f_number else 0
    k.P = ceil_log2(Fraction(delay["phases"]))
    k.G = max(2, ceil_log2(16 * f0 / R)) if design.kind == "iq" else 2
    k.F = k.P + k.G
    k.T, k.E = k.P + 3, (k.REACH + 1).bit_length() + k.F + 2
    k.TURNING = nearest(2 ** (k.T + k.E - k.F - 1) * f0 / R)
    return k


def steering(design, angle_deg=0, origin=0, lag=0):
    """The words origin, step_x, step_z and lag."""
    k = delay_constants(design)
    cos, sin = cos_sin(Fraction(angle_deg) / 360)
    return (
        nearest(2**16 * Fraction(origin) * k.R / k.c),
        nearest(k.STEP * sin),
        nearest(k.STEP * cos),
        min(nearest(2**16 * Fraction(lag) * k.R), 65535),
    )


def way_back(k, words, m, lane):
    origin, step_x, step_z, _ = words
    x = up(origin + m * step_x // 2**12 - k.PLACE[lane], 16 - k.F)
    z = up(m * step_z, 28 - k.F)
    return math.isqrt(x**2 + z**2)


def place(k, words, m, lane):
    """Where the sample m is in the lane's record, in phase steps."""
    way_out = up(m * k.STEP - 2**12 * words[3], 28 - k.F)
    return up(way_out + way_back(k, words, m, lane), k.G)


def is_open(k, words, m, lane):
    return k.OPENING == 0 or abs(words[0] - k.PLACE[lane]) <= m * k.OPENING // 2**12


def rotor(k, words, m, lane):
    excess = way_back(k, words, m, lane) - up(m * k.STEP, 28 - k.F)
    angle = up((2 * excess + 1) * k.TURNING, k.E) % 2**k.T
    return [Fraction(nearest(2**16 * part), 2**16) for part in cos_sin(Fraction(angle, 2**k.T))]


def delay_words(design, adc, words):
    """The chain's input codes, and how many words overflowed in each sample."""
    k, iq, words = delay_constants(design), design.kind == "iq", [int(word) for word in words]
    taps, source, result = k.keys["taps"], design.formats["adc"], design.formats["input"]
    quantizer = SimpleNamespace(
        format=result, rounding=k.keys["rounding"], overflow=k.keys["overflow"]
    )
    fraction = source.fraction + k.keys["coefficient_bits"] - 2
    kept = min(fraction, max(source.fraction, result.fraction) + 1) if iq else fraction
    record = adc if iq else [[[code] for code in sample] for sample in adc]

    def stored(m, lane):
        whole, phase = divmod(place(k, words, m, lane), k.keys["phases"])
        row = k.keys["codes"][phase * taps : (phase + 1) * taps]
        s = [0] * (1 + iq)
        for n, code in enumerate(row, whole - (taps - 1) // 2):
            if 0 <= n < len(record) and is_open(k, words, m, lane):
                s = [total + code * part for total, part in zip(s, record[n][lane], strict=True)]
        s = [up(part, fraction - kept) * Fraction(2) ** -kept for part in s]
        if iq:
            s = times(s, rotor(k, words, m, lane))
        return [quantize(part, quantizer) for part in s]

    codes, counts = [], []
    for m in range(min(math.ceil(Fraction(2**27 * len(adc), k.STEP)), k.N)):
        lanes = [stored(m, lane) for lane in range(len(k.PLACE))]
        codes.append([[code for code, _ in parts] if iq else parts[0][0] for parts in lanes])
        counts.append(sum(over for parts in lanes for _, over in parts))
    return codes, counts


def delay_line(design, adc, words):
    """The chain's input codes, and each sample's flag, of lists (sample, lane[, 2])."""
    codes, counts = delay_words(design, adc, words)
    return codes, [count > 0 for count in counts]


def highest(word):
    return 2 ** (word.width - word.signed) - 1


def envelope_constants(design):
    keys, output = design.resolved()["envelope"], design.formats["output"]
    span, gain = Fraction(keys["range_db"]), Fraction(keys["gain_db"])
    k = SimpleNamespace(D=keys["decimation"], h=keys.get("codes"))
    k.M = highest(design.formats["pixel"])
    L, full = span / k.M, value(highest(output) + 1, output)
    k.fraction = output.fraction + (0 if design.kind == "iq" else 16)
    # log2(v) <= B just when log2(v^2) <= 2 B, which leaves no root to take.
    squared = 2 * (80 / Fraction(ln_ten()) / (L * full)) ** 2 * ten_to((span + gain) / 10)
    k.B = min(-(-ceil_log2(squared) // 2), k.fraction)
    scale = Fraction(2) ** k.B * full
    k.V = (math.ceil(scale * ten_to((L - gain) / 20)) + 1).bit_length() + 1
    k.thresholds = [
        math.ceil(scale**2 * ten_to(-((k.M - n + Fraction(1, 2)) * L + gain) / 10))
        for n in range(1, k.M + 2)
    ]
    return k


def groups(count, size):
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def envelope_line(design, output):
    """The pixels, and whether each is past white, of a list of the filter's codes."""
    k = envelope_constants(design)
    short = SimpleNamespace(format=SimpleNamespace(signed=True, width=k.V), overflow="saturate")

    def y(t):
        return output[t] if t >= 0 else 0

    def parts(t):
        if design.kind == "iq":
            return output[t]
        t -= len(k.h)
        return y(t) * 2**16, sum(h * (y(t - n) - y(t + n)) for n, h in enumerate(k.h, 1))

    def level(t):
        cut = [part // 2 ** (k.fraction - k.B) for part in parts(t)]
        return bisect_right(k.thresholds, sum(fit(code, short)[0] ** 2 for code in cut))

    levels = [level(group[-1]) for group in groups(len(output), k.D)]
    return [min(n, k.M) for n in levels], [n > k.M for n in levels]


def trace_line(design, line, words=None):
    """As `receiver_line`, with the overflow counts by stage too."""
    keys, bit, counts = design.resolved(), len(STAGES), {}
    late = [0] * len(line)
    if "delay" in keys:
        line, overflows = delay_words(design, line, words or steering(design))
        late, counts["delay"] = [(count > 0) << bit for count in overflows], sum(overflows)
        bit += 1
    chain, flags, chain_counts = run_line(design, line)
    codes, counts = {"input": line, "output": chain["output"]}, counts | chain_counts
    flags = [a | b for a, b in zip(flags, late, strict=True)]
    if "envelope" in keys:
        codes["pixel"], past = envelope_line(design, codes["output"])
        counts["envelope"] = sum(past)
        flags = [
            reduce(or_, (flags[t] for t in group), over << bit)
            for group, over in zip(
                groups(len(flags), keys["envelope"]["decimation"]), past, strict=True
            )
        ]
    return codes, flags, counts


def receiver_line(design, line, words=None):
    """Codes by "input", "output" and any "pixel", and the flags of the last of those."""
    return trace_line(design, line, words)[:2]
