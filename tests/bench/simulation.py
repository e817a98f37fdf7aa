"""CPU seconds to build and to verify a design on Verilator, by C++ optimisation level.

python tests/bench/simulation.py DESIGN [SCAN] [--levels=-O0,-O1,-O2]
"""

import argparse
import os
import resource
import tempfile
from pathlib import Path

import cobafx
from cobafx.verification import verilator


def cpu_seconds(design, vectors=None):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    verdict = cobafx.verify(design, vectors=vectors, simulator="verilator")
    if not verdict.passed:
        raise SystemExit(str(verdict))
    return used() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design")
    parser.add_argument("scan", nargs="?")
    parser.add_argument("--levels", default=verilator._HOT)
    args = parser.parse_args()
    tiny = {"array": {"method": "das", "elements": 1}, "signal": {"fs": 40e6, "f0": 4e6}}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["COBAFX_CACHE"] = folder
        vectors = cobafx.write_vectors(args.design, Path(folder, "vectors"), scan=args.scan)
        print(vectors)
        for level in args.levels.split(","):
            verilator._HOT = level
            library = cpu_seconds(tiny) - cpu_seconds(tiny)
            cold, warm = (cpu_seconds(args.design, vectors) for _ in range(2))
            print(
                f"{level}: library {library:.1f} s, build {cold - warm:.1f} s, run {warm:.1f} s "
                f"({vectors.samples / warm:,.0f} samples/s)",
                flush=True,
            )


if __name__ == "__main__":
    main()
