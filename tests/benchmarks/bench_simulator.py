"""Time the paper's simulated scans from an empty cache, and measure the cyst's speckle."""

import os
import tempfile
import time

import numpy as np

import cobafx
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.paper import setups
from cobafx.paper.frames import method_designs

SCANS = {
    "demo": lambda: demo_scan(cobafx.load_design("phantom")),
    "points": setups.points_scan,
    "off axis": lambda: setups.points_scan(off_axis=True),
    "cyst": setups.cyst_scan,
    "phantom": setups.phantom_scan,
    "cardiac": setups.cardiac_scan,
}


def main():
    for name, make in SCANS.items():
        wall, processor = time.perf_counter(), time.process_time()
        scan = make()
        for line in range(scan.events):
            scan.event(line)
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        print(f"{name}: {wall:.1f} s, {processor:.1f} s of CPU, load {os.getloadavg()[0]:.1f}")
    das = method_designs(cobafx.load_design("simulation"))["DAS"]
    image = cobafx.form_image(das, setups.cyst_scan())
    ground = image.golden[(np.abs(image.x) > 8e-3) & (np.abs(image.z - setups.CYST.z) < 6e-3)]
    print(f"speckle SNR beside the cyst: {ground.mean() / ground.std():.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["COBAFX_CACHE"]:
        main()
