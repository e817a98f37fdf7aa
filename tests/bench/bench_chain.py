"""Samples a second of the model and of the same chain in other libraries, which must agree.

Run it on an idle machine: python tests/bench/bench_chain.py
"""

import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import apytypes
import numba
import numpy as np

import peers
from cobafx import FixedChain, FloatChain, load_design
from cobafx.chain.quality import StageErrors

LINES, SAMPLES, REPEATS = 64, 8192, 9
TIMES_APYTYPES, TIMES_ONE_CORE = 12, 1.6
VARIANTS = {
    "floor and wrap": {
        f"formats.{stage}.{key}": mode
        for stage in ("root", "sum", "output")
        for key, mode in (("rounding", "floor"), ("overflow", "wrap"))
    },
    "24-bit input": {"formats.input": "s24"},
    "product s18": {"formats.product": "s18"},
    "root s28, weight u28, sum s44": {
        "formats": {"root": "s28", "weight": "u28", "sum": "s44", "output": "s44"}
    },
    "COBA, 127 lanes": {"array.method": "coba"},
    "DAS, 127 lanes": {"array.method": "das", "filter": {"kind": "none"}},
}


def noise(design):
    word, shape = design.formats["input"], (LINES, SAMPLES, design.lanes)
    return np.random.default_rng(0).integers(word.min_code, word.max_code + 1, shape)


def measure(label, run, codes, threads=1):
    """The best rate of several runs, and the result. One thread is timed by its processor time."""
    clock = time.process_time if threads == 1 else time.perf_counter
    numba.set_num_threads(threads)
    best = float("inf")
    for _ in range(REPEATS):
        start = clock()
        result = run(codes)
        best = min(best, clock() - start)
    rate = codes[..., 0].size / best
    print(f"{label:44}{rate / 1e6:8.3f} million samples/s")
    return rate, result


def main():
    apytypes.reset_thread_pool(1)
    design = load_design("simulation")
    chain, codes = FixedChain(design), noise(design)
    print(f"{design}; full-scale noise in int64; load {os.getloadavg()[0]:.1f}")
    one, wanted = measure("cobafx, 1 core", chain.process, codes)
    cores = min(2, numba.config.NUMBA_NUM_THREADS)
    two, threaded = measure(f"cobafx, {cores} cores", chain.process, codes, cores)
    agree, rates = np.array_equal(threaded, wanted), {}
    for label, peer, lines, samples in (
        ("APyTypes, matrix form", peers.apytypes_chain(design), 8, SAMPLES),
        ("APyTypes, and a root table", peers.apytypes_chain(design, root_table=True), 8, SAMPLES),
        ("NumPy, matrix form", peers.numpy_chain(design), 8, SAMPLES),
        ("fxpmath, matrix form", peers.fxpmath_chain(design), 1, 1024),
    ):
        rates[label], got = measure(
            label, lambda x, peer=peer: [peer(line) for line in x], codes[:lines, :samples]
        )
        agree &= np.array_equal(got, wanted[:lines, :samples])
    measure("cobafx, int16 input", chain.process, codes.astype(np.int16))
    for label, changes in VARIANTS.items():
        variant = design.replace(changes)
        measure(f"cobafx, {label}", FixedChain(variant).process, noise(variant)[:16])
    measure("FloatChain", FloatChain(design).process, codes[:16] / 2**15)
    measure("StageErrors", StageErrors(design).add, codes[:16])
    speed_up, scaling = one / rates["APyTypes, matrix form"], two / one
    print(f"the libraries {'agree' if agree else 'DISAGREE'}")
    print(f"one core is {speed_up:.1f} times APyTypes (target {TIMES_APYTYPES})")
    print(f"  and {one / rates['APyTypes, and a root table']:.1f} times it with a root table")
    print(f"{cores} cores are {scaling:.2f} times one (target {TIMES_ONE_CORE})")
    return 0 if agree and speed_up >= TIMES_APYTYPES and scaling >= TIMES_ONE_CORE else 1


if __name__ == "__main__":
    sys.exit(main())
