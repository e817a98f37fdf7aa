"""Each of the paper's experiments, as a preset design on a simulated scan."""

from collections.abc import Iterator

from cobafx.design.load import load_design
from cobafx.paper import setups
from cobafx.paper.results import Scene


def scenes() -> Iterator[tuple[str, Scene]]:
    """One at a time, as each takes a while to simulate."""
    design = load_design("simulation")
    points = sorted(setups.POINTS, key=lambda point: point[1] != setups.FOCUS)
    yield "points", Scene(design, setups.points_scan(), points)
    aside = [point for point in setups.OFF_AXIS_POINTS if point[0] > 0]
    yield "off_axis", Scene(design, setups.points_scan(off_axis=True), aside)
    regions = setups.CYST_REGION, setups.BACKGROUND_REGION
    yield "cyst", Scene(design, setups.cyst_scan(), regions=regions)
    regions = setups.PHANTOM_CYST_REGION, setups.PHANTOM_BACKGROUND_REGION
    yield "phantom", Scene(load_design("phantom"), setups.phantom_scan(), regions=regions)
    regions = setups.CARDIAC_CAVITY_REGION, setups.CARDIAC_WALL_REGION
    yield "cardiac", Scene(load_design("cardiac"), setups.cardiac_scan(), regions=regions)
