"""Cores with one mistake each, in Python integers, sharing no arithmetic with the package."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

import oracle


def run(design, lines, **fault):
    """Root, sum and output codes of all lines end to end.

    Faults: rounding and overflow ({stage: mode}), gain ({stage: factor}), undoubled,
    reversed_lanes, reversed_taps, uncleared, delay.
    """
    path, p = design.datapath, design.array.positions
    das = design.array.method == "das"

    def quantizer(name):
        modes = {k: fault[k][name] for k in ("rounding", "overflow") if name in fault.get(k, {})}
        return replace(getattr(path, name).quantizer, **modes)

    points = {name: quantizer(name) for name in design.formats if name != "input"}

    def point(name, exact):
        if name not in points:
            return exact
        gain, q = fault.get("gain", {}).get(name, 1), points[name]
        if name == "root":
            return oracle.value(oracle.root(exact * gain**2, q)[0], q.format)
        return oracle.value(oracle.quantize(exact * gain, q)[0], q.format)

    positions = p if das else sorted({a + b for a in p for b in p})
    weight = {n: point("weight", w) for n, w in zip(positions, design.weights, strict=True)}
    taps = [point("tap", Fraction(h)) for h in design.filter.taps]
    taps = [0] * fault.get("delay", 0) + (taps[::-1] if fault.get("reversed_taps") else taps)
    codes, sums = {"root": [], "sum": [], "output": []}, []
    for line in lines:
        sums = sums if fault.get("uncleared") else []
        for sample in line.tolist():
            x = sample[::-1] if fault.get("reversed_lanes") else sample
            u = [point("root", oracle.value(code, path.input)) for code in x]
            s = dict(zip(p, u, strict=True)) if das else dict.fromkeys(positions, 0)
            if not das:
                for i in range(len(p)):
                    for j in range(i, len(p)):
                        times = 1 if i == j or fault.get("undoubled") else 2
                        s[p[i] + p[j]] += times * point("product", u[i] * u[j])
            y = point("sum", sum(weight[n] * point("coarray", s[n]) for n in positions))
            sums = [y, *sums[: len(taps)]]
            out = point("output", sum(h * v for h, v in zip(taps, sums, strict=False)))
            codes["root"].append([int(v / oracle.value(1, path.root.format)) for v in u])
            codes["sum"].append(int(y / oracle.value(1, path.sum.format)))
            codes["output"].append(int(out / oracle.value(1, path.output.format)))
    return {name: np.array(rows, getattr(path, name).format.dtype) for name, rows in codes.items()}
