"""Seconds to read a frame's dump, and to diagnose it. Run with no arguments."""

import tempfile
import time
from pathlib import Path

import numpy as np

import cobafx
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines

LINES, SAMPLES = 100, 10_000
HEADER = (
    "Sample in Buffer,Sample in Window,TRIGGER,u/m_axis_tdata[23:0],u/m_axis_tvalid\n"
    "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX\n"
)


def hex_dump(codes):
    return "000000\n" * 57 + "".join(f"{code % 2**24:06x}\n" for code in codes)


def ila_dump(codes):
    return HEADER + "".join(f"{k},{k},0,{code % 2**24:06x},1\n" for k, code in enumerate(codes))


def main(folder):
    design = cobafx.load_design("simulation")
    shape = (LINES, SAMPLES, design.lanes)
    x = np.random.default_rng(0).integers(-(2**15), 2**15, shape, np.int16)
    vectors = write_lines(design, folder / "set", (Line("noise", line) for line in x), {})
    floored = cobafx.load_design(design.resolved(), changes={"formats.sum.rounding": "floor"})
    right, wrong = (cobafx.FixedChain(d).process(x).ravel().tolist() for d in (design, floored))
    print(vectors)
    for name, text in (
        ("hex, right", hex_dump(right)),
        ("ILA CSV, right", ila_dump(right)),
        ("hex, floor at the sum", hex_dump(wrong)),
        ("hex, one sample dropped", hex_dump(right[:500_000] + right[500_001:])),
    ):
        (folder / "dump").write_text(text)
        start = time.perf_counter()
        verdict = cobafx.compare(vectors, folder / "dump", reproducer=folder / "short")
        print(f"{name}: {time.perf_counter() - start:.1f} s\n{verdict}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
