"""Peak memory and time of imaging a scan, and of the same scan with its lines repeated.

    python tests/bench/bench_memory.py DESIGN SCAN [--repeat 1 4]

The scan is saved as a compressed .npz, and each size runs in a process of its own. The image
itself is four float64 arrays and must grow with the lines; working memory is the rest.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import tomli_w

import cobafx


def save_repeated(source, repeat, folder):
    scan = cobafx.load_scan(source)
    events = np.array([scan.event(k).astype(np.float32) for k in range(scan.events)])
    np.savez_compressed(folder / "rf.npz", np.tile(events, (repeat, 1, 1)))
    keys = ("fs", "f0", "pitch", "sound_speed", "t0", "full_scale", "f_number")
    table = {key: getattr(scan, key) for key in keys} | {
        "file": "rf.npz",
        "axes": ["event", "channel", "sample"],
        "transmit": {"centre_channel": scan.beam(0).channel},
    }
    (folder / "scan.toml").write_text(tomli_w.dumps(table))


def peak_mb():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure_front_end(design, scan):
    front = cobafx.FrontEnd(design, scan)
    front.codes(0)
    start = time.perf_counter()
    for line in range(front.lines):
        front.codes(line)
    return time.perf_counter() - start, peak_mb()


def measure_image(design, scan):
    start = time.perf_counter()
    image = cobafx.form_image(design, scan)
    held = sum(array.nbytes for array in (image.fixed, image.golden, image.x, image.z))
    return len(image.fixed), time.perf_counter() - start, peak_mb(), held / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("design")
    parser.add_argument("scan")
    parser.add_argument("--repeat", type=int, nargs="+", default=[1, 4])
    options = parser.parse_args()
    print("lines  front end s  its peak MB  image s  its peak MB  result MB  working MB")
    for repeat in options.repeat:
        with tempfile.TemporaryDirectory() as name:
            in_new_process(save_repeated, options.scan, repeat, Path(name))
            job = options.design, Path(name) / "scan.toml"
            front_seconds, front_peak = in_new_process(measure_front_end, *job)
            lines, seconds, peak, held = in_new_process(measure_image, *job)
        print(
            f"{lines:5} {front_seconds:12.1f} {front_peak:12.0f} {seconds:8.1f} "
            f"{peak:12.0f} {held:10.0f} {peak - held:11.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
