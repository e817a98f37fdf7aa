"""The chain in Python integers, with one fault of the list planted from its name and text alone."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

import oracle

ORDER = ("input", "root", "sum", "output")
PORTS = {"chain": "input output", "root": "input root", "sum": "root sum", "filter": "sum output"}


class Planted:
    """`fault` is an outcome from `measure_coverage`, or None for a right core."""

    def __init__(self, design, stage="chain", fault=None):
        self.design, self.path, self.das = design, design.datapath, design.array.method == "das"
        self.source, self.result = PORTS[stage].split()
        self.source = "input" if self.das and self.source == "root" else self.source
        self.kind, self.wire, *self.rest = fault.name.split(":") if fault else ("", "")
        self.text = fault.text if fault else ""
        p = design.array.positions
        self.positions = (
            p if self.das else sorted({p[i] + p[j] for i, j, _ in oracle.pairs(design)})
        )
        places = range(len(p)) if self.das else self.positions
        self.weights = self._constants("weight", design.weights, places)
        self.taps = self._constants("tap", design.filter.taps, range(len(design.tap_codes)))

    def run(self, line):
        """The result's codes, of one line of codes at the source."""
        iq, results, sums = self.design.kind == "iq", [], []
        for sample in line.tolist():
            if self.source == "sum":
                y = self._word("sum", None, sample if iq else [sample])
            else:
                u = [self._root(lane, x if iq else [x]) for lane, x in enumerate(sample)]
                y = u if self.result == "root" else self._sum(u)
            sums.insert(0, y)
            results.append(self._filter(sums) if self.result == "output" else y)
        return np.array(results, object) if iq else np.array(results, object)[..., 0]

    def _constants(self, name, values, places):
        constants = getattr(self.path, name)
        codes = dict(zip(places, constants.codes, strict=True))
        if (self.kind, self.wire) == ("rounding", name):
            lsb = oracle.value(1, constants.format)
            rounded = (oracle.rounded(Fraction(v) / lsb, self.rest[0]) for v in values)
            codes = dict(zip(places, rounded, strict=True))
        if (self.kind, self.wire) == ("off_by_one", name):
            codes[int(self.rest[0])] += 1 if self.rest[1] == "high" else -1
        return codes

    def _hits(self, wire, place, part):
        here = [str(place)] * (place is not None) + ["iq"[part]] * (self.design.kind == "iq")
        return self.wire == wire and self.rest[: len(here)] == here

    def _word(self, wire, place, number):
        return [
            self._spoiled(wire, v) if self._hits(wire, place, k) else v
            for k, v in enumerate(number)
        ]

    def _spoiled(self, wire, value):
        word = self.design.formats.get(wire)
        if self.kind in ("low_bit", "guard_bit"):
            bit = re.search(r"loses bit (\d+)", self.text)
            return value & ~(1 << int(bit[1] if bit else 0))
        if self.kind == "no_carry":
            return value - int(re.search(r"is (\d+) too low", self.text)[1]) * (value < 0)
        if self.kind in ("top_bit", "pre_adder"):
            span = 1 << int(self.rest[-1])
            low = -(span // 2) if word is None or word.signed else 0
            return (value - low) % span + low
        return value % (1 << word.width) if self.kind == "unsigned" else value

    def _point(self, name, place, exact, fraction):
        """A number before and after the stage's rounding, if it has one."""
        if quantizer := getattr(self.path, name).quantizer:
            codes = []
            for part, value in enumerate(self._word(f"exact_{name}", place, exact)):
                moded = self.kind in ("rounding", "overflow") and self._hits(name, place, part)
                own = replace(quantizer, **{self.kind: self.rest[-1]}) if moded else quantizer
                codes.append(oracle.quantize(value * Fraction(2) ** -fraction, own)[0])
            exact, fraction = codes, quantizer.format.fraction
        return self._word(name, place, exact), fraction

    def _root(self, lane, x):
        path = self.path
        x = self._word(self.source, lane, x)
        if self.das or self.source == "root":
            return x
        y, fraction = [oracle.value(code, path.input) for code in x], path.root.exact.fraction
        if unit := path.complex_root:
            bits = unit.table_bits, unit.interpolation_bits, unit.gain_bits
            gain = oracle.complex_gain(y[0] ** 2 + y[1] ** 2, *bits)
            exact = [int(part * gain * Fraction(2) ** fraction) for part in y]
        elif self.kind == "short_root" and self._hits("exact_root", lane, 0):
            bits = path.root.format.fraction + int(self.rest[1])
            cut = oracle.rounded_root(y[0] * Fraction(4) ** bits, self.rest[2])
            return [oracle.quantize(cut * Fraction(2) ** -bits, path.root.quantizer)[0]]
        else:  # a half bit, and a sticky bit below it
            halves = y[0] * Fraction(4) ** (fraction - 1)
            exact = [sum(oracle.rounded_root(halves, mode) for mode in ("floor", "ceil"))]
        return self._point("root", lane, exact, fraction)[0]

    def _sum(self, u):
        p, zero = self.design.array.positions, [0] * self.design.parts
        s, fraction = dict(enumerate(u)), self.path.root.format.fraction
        if not self.das:
            s, doubled = dict.fromkeys(self.positions, zero), 2 * fraction
            for i, j, count in oracle.pairs(self.design):
                m, bits = self._point("product", f"{i},{j}", oracle.times(u[i], u[j]), doubled)
                s[p[i] + p[j]] = oracle.dot([1, count], [s[p[i] + p[j]], m])
            for n in self.positions:
                s[n], fraction = self._point("coarray", n, s[n], bits)
        s = self._pre_added("weight_input", s)
        terms = [
            self._word("weighted", n, oracle.dot([w], [s[n]])) for n, w in self.weights.items()
        ]
        total = oracle.dot([1] * len(terms), terms)
        if self.wire in ("even_root", "odd_root") or self.kind == "early_halving":
            total = self._in_halves(u)
        return self._point("sum", None, total, fraction + self.path.weight.format.fraction)[0]

    def _in_halves(self, u):
        """The exact sum as a core with an even and an odd half works it out."""
        p, dmas, forms = self.design.array.positions, self.design.array.method == "dmas", []
        last = len(p) - 1

        def weight(i, j):
            return 0 if dmas and i == j else self.weights[p[i] + p[j]]

        for wire, sign in (("even_root", 1), ("odd_root", -1)):
            lanes = range(last // 2 + 1)
            v = [oracle.dot([1, sign], [u[i], u[last - i]]) for i in lanes]
            if last % 2 == 0:
                v[-1] = [part // 2 for part in v[-1]]
            v = [self._word(wire, i, v[i]) for i in lanes]
            pairs = [(i, j) for i in lanes for j in lanes]
            constants = [weight(i, j) + sign * weight(i, last - j) for i, j in pairs]
            forms.append(oracle.dot(constants, [oracle.times(v[i], v[j]) for i, j in pairs]))
        n = 4 if dmas else 2
        return [
            e // n + o // n if self._hits("exact_sum", None, part) else (e + o) // n
            for part, (e, o) in enumerate(zip(*forms, strict=True))
        ]

    def _pre_added(self, wire, operands):
        """With the faulty pre-adder's sum in place of one operand, and zero for its mirror."""
        if self.kind == "pre_adder" and self.wire == wire:
            mirror = dict(zip(operands, reversed(operands), strict=True))
            own = int(self.rest[0])
            both = oracle.dot([1, 1], [operands[own], operands[mirror[own]]])
            return operands | {own: self._word(wire, own, both), mirror[own]: [0] * len(both)}
        return operands

    def _filter(self, sums):
        zero = [0] * self.design.parts
        y = {k: sums[k] if k < len(sums) else zero for k in self.taps}
        if self.kind == "pre_adder":
            y = self._pre_added("tap_input", y)
        else:
            y = {k: self._word("tap_input", k, y[k]) for k in y}
        terms = [
            self._word("tap_product", k, oracle.dot([h], [y[k]])) for k, h in self.taps.items()
        ]
        fraction = self.path.sum.format.fraction + self.path.tap.format.fraction
        return self._point("output", None, oracle.dot([1] * len(terms), terms), fraction)[0]
