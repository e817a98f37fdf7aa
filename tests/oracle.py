"""The five steps in Python integers and fractions, sharing no arithmetic with the package."""

import math
from collections import Counter
from fractions import Fraction

STAGES = ("root", "product", "coarray", "sum", "output")


def choose(below, side, mode):
    """Round a value strictly between `below` and `below` + 1; `side` compares it with the half."""
    pair = (below, below + 1)
    if mode in ("floor", "ceil", "toward_zero"):
        return {"floor": min(pair), "ceil": max(pair), "toward_zero": min(pair, key=abs)}[mode]
    if side:
        return pair[side > 0]
    return {
        "ties_to_even": min(pair, key=lambda n: n % 2),
        "ties_to_odd": max(pair, key=lambda n: n % 2),
        "ties_away": max(pair, key=abs),
        "ties_to_zero": min(pair, key=abs),
        "ties_to_positive": max(pair),
        "ties_to_negative": min(pair),
    }[mode]


def rounded(value, mode):
    below = math.floor(value)
    return below if below == value else choose(below, 2 * value - 2 * below - 1, mode)


def rounded_root(value, mode):
    """sign(value) sqrt|value| to an integer, by comparing squares."""
    size = abs(value)
    below = math.isqrt(math.floor(size))
    if below**2 == size:
        return below if value > 0 else -below
    side = size - (below + Fraction(1, 2)) ** 2
    return choose(below, side, mode) if value > 0 else choose(-below - 1, -side, mode)


def fit(code, quantizer):
    """The stored code, and whether it overflowed."""
    word, mode = quantizer.format, quantizer.overflow
    high = 2 ** (word.width - 1) - 1 if word.signed else 2**word.width - 1
    low = (-high if mode == "symmetric" else -high - 1) if word.signed else 0
    if low <= code <= high:
        return code, False
    if mode == "wrap":
        code %= 2**word.width
        return (code - 2**word.width if code > high else code), True
    return (low if code < low else high), True


def value(code, word):
    return code * Fraction(2) ** -word.fraction


def quantize(exact, quantizer):
    return fit(rounded(exact / value(1, quantizer.format), quantizer.rounding), quantizer)


def root(exact, quantizer):
    return fit(rounded_root(exact / value(1, quantizer.format) ** 2, quantizer.rounding), quantizer)


def run_line(design, line):
    """Codes by stage, flags and overflow counts of one line given as lists (sample, lane)."""
    path, p = design.datapath, design.array.positions
    das = design.array.method == "das"
    positions = p if das else sorted({a + b for a in p for b in p})
    weight = {
        n: value(w, path.weight.format) for n, w in zip(positions, path.weight.codes, strict=True)
    }
    taps = [value(h, path.tap.format) for h in path.tap.codes]
    codes = {name: [] for name in STAGES}
    flags, counts, sums = [], Counter(), []

    def point(name, exact, counted=True):
        stage = getattr(path, name)
        if stage.quantizer is None:
            code, over = int(exact / value(1, stage.format)), False
        else:
            code, over = (root if name == "root" else quantize)(exact, stage.quantizer)
            exact = value(code, stage.format)
        codes[name][-1].append(code)
        if over and counted:
            flags[-1] |= 1 << STAGES.index(name)
            counts[name] += 1
        return exact

    for sample in line:
        flags.append(0)
        for rows in codes.values():
            rows.append([])
        u = [point("root", value(x, path.input)) for x in sample]
        s = dict(zip(p, u, strict=True)) if das else dict.fromkeys(positions, 0)
        if not das:
            for i in range(len(p)):
                for j in range(i, len(p)):
                    m = point("product", u[i] * u[j], weight[p[i] + p[j]] != 0)
                    s[p[i] + p[j]] += m if i == j else 2 * m
            s = {n: point("coarray", s[n], weight[n] != 0) for n in positions}
        sums.insert(0, point("sum", sum(weight[n] * s[n] for n in positions)))
        point("output", sum(h * y for h, y in zip(taps, sums, strict=False)))

    for name in ("sum", "output"):
        codes[name] = [code for (code,) in codes[name]]
    if das:
        del codes["product"], codes["coarray"]
    return codes, flags, {name: counts[name] for name in path.stages}
