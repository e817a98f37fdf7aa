"""Three scans of 127 elements on which an array is chosen, and how each choice is then judged."""

from collections.abc import Callable
from typing import NamedTuple

import cobafx
from cobafx.paper import setups
from designs import shared

FOLD = {"hardware.fold": 8}


class Scene(NamedTuple):
    design: cobafx.Design
    studied: cobafx.Scan
    judged: cobafx.Scan
    figures: Callable  # of an envelope and its places

    def measure(self, array):
        changes = {"array": array} | ({"filter": {}} if array["method"] == "das" else {})
        image = cobafx.form_image(self.design.replace(changes), self.judged)
        return self.figures(image.fixed, image.x, image.z)


def _contrast(*regions):
    return lambda *image: cobafx.contrast(*image, *regions)[::2]


def pins():
    """The width in mm of the pin at 37.9 mm."""
    design = cobafx.load_design(shared("data/pins/design.toml"), changes=FOLD)
    scan, pin = cobafx.load_scan(shared("data/pins/scan.toml")), (-2.5 * 0.298e-3, 37.9e-3)
    return Scene(design, scan, scan, lambda *image: [1e3 * cobafx.point_widths(*image, pin)[1]])


def cyst():
    """The contrast ratio and gCNR of the paper's cyst, with another seed for its speckle."""
    design = cobafx.load_design("simulation", changes=FOLD)
    regions = setups.CYST_REGION, setups.BACKGROUND_REGION
    return Scene(design, setups.cyst_scan(), setups.cyst_scan(seed=1), _contrast(*regions))


def disk():
    """Those of the water beside the disk against the disk, in the last frame for the first."""
    table = {"array": {"method": "scobar", "elements": 127}, "filter": {"kind": "none"}}
    table["signal"] = {"kind": "iq", "fs": 20e6 / 3, "f0": 5e6}
    scans = (cobafx.load_scan(shared("data/disk/scan.toml"), changes={"frame": k}) for k in (0, 31))
    regions = cobafx.Circle(-15e-3, 22.5e-3, 3e-3), cobafx.Circle(-0.7e-3, 22.5e-3, 7e-3)
    return Scene(cobafx.load_design(table, changes=FOLD), *scans, _contrast(*regions))


SCENES = {"pins": pins, "cyst": cyst, "disk": disk}
