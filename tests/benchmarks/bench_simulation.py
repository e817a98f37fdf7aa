"""A whole frame through cobafx's RTL on Verilator, with the bench's default reach.

Uses the pin phantom where the test data has it, and else the simulated demo scan. CPU seconds
count this process and the simulator. The rate is that of a run with the build cached.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import cobafx
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from cobafx.verification.simulators import verilator

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "helpers"))
from places import DATA

PINS = DATA / "data" / "pins"


def now():
    """By the clock, and of CPU."""
    parties = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return time.perf_counter(), sum(sum(resource.getrusage(who)[:2]) for who in parties)


def timed(name, vectors):
    before = now()
    if not (verdict := cobafx.verify(vectors.design, vectors=vectors, simulator="verilator")):
        raise SystemExit(str(verdict))
    wall, cpu = (after - start for after, start in zip(now(), before, strict=True))
    print(f"{name}: {wall:.1f} s, {cpu:.1f} CPU s", flush=True)
    return cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--level", default=verilator._HOT, help="of the C++ compiler: --level=-O2")
    verilator._HOT = parser.parse_args().level
    design = cobafx.load_design(PINS / "design.toml" if PINS.exists() else "phantom")
    front = cobafx.FrontEnd(design, PINS / "scan.toml" if PINS.exists() else demo_scan(design))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["COBAFX_CACHE"] = folder
        lines = (Line(f"scan line {k}", front.codes(k)) for k in range(front.lines))
        frame = write_lines(design, Path(folder, "frame"), lines, {})
        tiny = write_lines(design, Path(folder, "tiny"), [Line("one", front.codes(0)[:1])], {})
        print(frame, flush=True)
        timed("one sample and the trials, building first with Verilator's own library", tiny)
        timed("one sample and the trials", tiny)
        cpu = timed("the frame and the trials", frame)
    print(f"{frame.samples / cpu:,.0f} samples of the frame per CPU s")


if __name__ == "__main__":
    main()
