"""A whole frame on Verilator: in bulk, and beat by beat through cocotbext-axi.

Uses the pin phantom where ../shared/data has it, and else the simulated demo scan. CPU seconds
count this process and the simulator. Each rate is that of a second run, with the build cached.
"""

import argparse
import os
import resource
import tempfile
import time
from pathlib import Path

import cobafx
from cobafx.acquisition.simulate import demo_scan
from cobafx.hardware.emit import TOP
from cobafx.vectors.draws import Line
from cobafx.vectors.write import write_lines
from cobafx.verification import verilator
from cobafx.verification.bulk import run_bulk
from cobafx.verification.core import Core

PINS = Path(__file__).resolve().parents[3] / "shared" / "data" / "pins"


def seconds(work, *arguments):
    """By the clock, and of CPU."""

    def now():
        parties = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        return time.perf_counter(), sum(sum(resource.getrusage(who)[:2]) for who in parties)

    before = now()
    work(*arguments)
    return [after - start for after, start in zip(now(), before, strict=True)]


def beat_by_beat(vectors):
    if not (verdict := cobafx.verify(vectors.design, vectors=vectors, simulator="verilator")):
        raise SystemExit(str(verdict))


def bulk(vectors):
    with tempfile.TemporaryDirectory() as folder:
        core = Core(TOP, tuple(cobafx.write_rtl(vectors.design, folder)))
        result = run_bulk(cobafx.read_vectors(vectors.folder), core)
    if result.problems or result.compared != vectors.samples:
        raise SystemExit("\n".join(result.problems))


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
        rates = []
        for work in (beat_by_beat, bulk):  # the first build includes Verilator's own library
            build = seconds(work, tiny)[1]
            wall, cpu = seconds(work, frame)
            rates.append((frame.samples / wall, frame.samples / cpu))
            print(
                f"{work.__name__}: build {build:.1f} CPU s; run {wall:.1f} s, {cpu:.1f} CPU s, "
                f"{frame.samples / cpu:,.0f} samples per CPU s",
                flush=True,
            )
    wall, cpu = (fast / slow for slow, fast in zip(*rates, strict=True))
    print(f"bulk is {wall:.1f} times as fast by the clock, and {cpu:.1f} times by CPU time")


if __name__ == "__main__":
    main()
