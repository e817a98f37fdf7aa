"""The figures of docs/results/receiver.md. It needs the pin phantom of the test data.

With --hardware it synthesizes the two receivers instead, and routes the first at fold 5.
"""

import os
import resource
import sys
import time
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "helpers"))

import numpy as np

import cobafx
from cobafx.acquisition.frontend.fixed import FixedFrontEnd
from cobafx.chain.quality import sqnr_db
from cobafx.hardware.route import count_and_route
from places import DATA

PINS, ROUNDS = DATA / "data" / "pins", 3
DELAY = {"adc_rate": 20e6, "pitch": 0.298e-3, "sound_speed": 1500, "depth": 0.064}
SIZES = (2, 16), (4, 16), (6, 32), (8, 16), (8, 64), (12, 128)
PLACES = (60, 28.3e-3), (61, 37.9e-3), (62, 47.5e-3)


def pins(taps=8, phases=64):
    keys = {"delay": DELAY | {"taps": taps, "phases": phases}}
    keys["envelope"] = {"decimation": 8, "gain_db": 39}
    return cobafx.load_design(PINS / "design.toml", changes=keys)


def speed(scan):
    """From the stored samples, a line at a time on one core."""
    design, plain = pins(), cobafx.load_design(PINS / "design.toml")
    receiver, fixed = cobafx.Receiver(design), FixedFrontEnd(design, scan)
    chain, floats = cobafx.FixedChain(plain), cobafx.FrontEnd(plain, scan)
    jobs = {
        "Receiver, to pixels": lambda line: receiver.process(*fixed.adc(line)),
        "Float front end and chain": lambda line: chain.process(floats.codes(line)),
    }
    for name, job in jobs.items():
        times = []
        for _ in range(ROUNDS):
            start = time.process_time()
            for line in range(fixed.lines):
                job(line)
            times.append(time.process_time() - start)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}: {min(times):.2f} CPU s a frame; {peak:.0f} MB so far")


def quality(scan):
    for taps, phases in SIZES:
        design = pins(taps, phases)
        front, chain = FixedFrontEnd(design, scan), cobafx.FixedChain(design)
        kept = (front.z[0] >= 5e-3) & (front.z[0] <= 58e-3)
        lines, golden = range(0, front.lines, 4), cobafx.FloatChain(design)
        ideal = np.array([golden.process(front.values(k))[kept] for k in lines])
        codes = np.array([chain.process(front.codes(k))[kept] for k in lines])
        print(f"{taps} taps, {phases} phases: {sqnr_db(ideal, design.values('output', codes)):.1f}")
    image = cobafx.form_image(pins(), scan)
    amplitude, places = 10 ** (image.pixels * (60 / 255 / 20)), (image.pixel_x, image.pixel_z)
    widths = [cobafx.point_widths(amplitude, *places, (image.x[k, 0], z)) for k, z in PLACES]
    print(f"All depths: {image.system_sqnr_db:.1f} dB;", [f"{1e3 * w.lateral:.3f}" for w in widths])


def hardware():
    sparse = cobafx.load_design("cardiac-receiver")
    das = sparse.replace({"array": {"method": "das", "elements": 63}, "filter": {"kind": "none"}})
    for design in (sparse, das):
        print(design, cobafx.synthesize(design), cobafx.estimate_resources(design), sep="\n")
    print(*count_and_route(sparse.replace({"hardware": {"family": "ecp5", "fold": 5}})), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cobafx.CobafxWarning)
    if sys.argv[-1] == "--hardware":
        hardware()
    else:
        speed(scan := cobafx.load_scan(PINS / "scan.toml"))
        quality(scan)
