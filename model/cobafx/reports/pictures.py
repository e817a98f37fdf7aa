"""Figures of an image."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from cobafx.design.design import Design
from cobafx.imaging.canvas import blocks
from cobafx.imaging.envelope import decibels
from cobafx.imaging.grid import Extent, Grid, rasterize
from cobafx.imaging.image import Image
from cobafx.reports.page import png
from cobafx.support.output import StrPath, staged_folder

DYNAMIC_RANGE_DB = 60
DIFFERENCE_RANGE_DB = 40
PANELS = {"golden": "Float", "fixed": "Fixed point", "difference": "|Fixed \N{MINUS SIGN} float|"}
PANELS |= {"pixels": "The model's pixels", "rtl": "The RTL's pixels"}

# In inches: a panel's picture, its scale with and without labels, and the margins.
_HEIGHT, _WIDEST, _NARROWEST = 4.4, 7.0, 1.3
_BAR, _BAR_ROOM = 0.15, 1.0
_LEFT, _BELOW, _ABOVE, _TITLE_ROOM = 0.75, 0.6, 0.35, 0.08  # the last is for each letter


class _Panel(NamedTuple):
    """What `draw_raster` takes."""

    raster: np.ndarray
    extent: Extent
    reference: float
    limits: tuple[float, float]
    colours: str


def write_image(design: Design, image: Image, folder: StrPath) -> None:
    """image.npz, a picture of each of the PANELS, and the first three in comparison.png."""
    panels = _panels(image)
    pictures = {name: {name: panel} for name, panel in panels.items()} | {"comparison": panels}
    if image.pixels is not None:
        pictures["pixels"] = _pixel_panels(design, image, {})
    with staged_folder(folder) as stage:
        image.save(stage / "image.npz")
        for name, shown in pictures.items():
            (stage / f"{name}.png").write_bytes(png(_figure(shown, str(design))))


def image_figure(image: Image) -> Figure:
    """Panels side by side at true aspect, all in dB below the float image's peak."""
    return _figure(_panels(image), "")


def pixel_figure(design: Design, image: Image, simulated: Mapping[int, np.ndarray]) -> Figure:
    """The model's pixels, and beside them a core's own for the `simulated` lines."""
    return _figure(_pixel_panels(design, image, simulated), "")


def _figure(panels: dict[str, _Panel], title: str) -> Figure:
    """Laid out in inches by hand, since a layout engine takes longer than the drawing."""
    extent = next(iter(panels.values())).extent
    shape = (extent[1] - extent[0]) / (extent[2] - extent[3])
    wide, high = min(_HEIGHT * shape, _WIDEST), min(_HEIGHT, _WIDEST / shape)
    pitch, tall = max(wide, _NARROWEST) + _BAR_ROOM, max(high, _HEIGHT / 3)
    width = max(_LEFT + len(panels) * pitch, _TITLE_ROOM * len(title))
    left, height = (
        (width + _LEFT - len(panels) * pitch) / 2,
        _BELOW + tall + _ABOVE * (1 + bool(title)),
    )
    figure = Figure(figsize=(width, height))

    def placed(x: float, wide: float, high: float) -> Axes:
        y = _BELOW + (tall - high) / 2
        return figure.add_axes((x / width, y / height, wide / width, high / height))

    lefts = [left + k * pitch + (pitch - _BAR_ROOM - wide) / 2 for k in range(len(panels))]
    row = [placed(x, wide, high) for x in lefts]
    for x, axes, (name, panel) in zip(lefts, row, panels.items(), strict=True):
        bar = placed(x + (wide + pitch - _BAR_ROOM) / 2 + _BAR, _BAR, tall)
        _mark_scale(figure.colorbar(draw_raster(axes, *panel), cax=bar))
        axes.set_title(PANELS[name], y=1)
        axes.set_xlabel("Lateral (mm)")
        if wide < _NARROWEST:  # more labels would run into each other
            axes.set_xticks([round(500 * (extent[0] + extent[1]), 2)])
        axes.tick_params(labelleft=axes is row[0])
    row[0].set_ylabel("Depth (mm)")
    if title:
        figure.suptitle(title, fontsize=10, y=1 - _ABOVE / 3 / height)
    return figure


def draw_raster(
    axes: Axes,
    raster: np.ndarray,
    extent: Extent,
    reference: float,
    limits: tuple[float, float] = (-DYNAMIC_RANGE_DB, 0),
    colours: str = "gray",
) -> AxesImage:
    """A scan-converted image in mm, and in dB over `reference`; blank outside the scan."""
    left, right, deepest, shallowest = (1e3 * edge for edge in extent)
    return axes.imshow(
        np.where(np.isnan(raster), np.nan, decibels(raster, reference, limits[0])),
        cmap=colours,
        vmin=limits[0],
        vmax=limits[1],
        extent=(left, right, deepest, shallowest),
        aspect="equal",
        interpolation="bilinear",
        interpolation_stage="data",
    )


def add_scale(figure: Figure, shown: AxesImage, beside: Axes | list[Axes]) -> None:
    _mark_scale(figure.colorbar(shown, ax=beside, pad=0.03, aspect=28))


def _mark_scale(bar: Colorbar) -> None:
    bottom, top = map(round, bar.mappable.get_clim())
    bar.set_ticks(range(top, bottom - 1, -10))
    bar.ax.set_title("dB", fontsize=10, y=1)


def _panels(image: Image) -> dict[str, _Panel]:
    def differences() -> Iterator[np.ndarray]:
        pairs = zip(blocks(image.fixed), blocks(image.golden), strict=True)
        return (np.abs(fixed - golden) for fixed, golden in pairs)

    grid = Grid.of(image.x, image.z)
    reference = max(float(block.max()) for block in blocks(image.golden))
    worst = np.array([block.max() for block in differences()])
    top = 10 * math.ceil(decibels(worst, reference, -320).max() / 10)
    grey = (-DYNAMIC_RANGE_DB, 0), "gray"
    return {
        "golden": _Panel(*rasterize(blocks(image.golden), grid), reference, *grey),
        "fixed": _Panel(*rasterize(blocks(image.fixed), grid), reference, *grey),
        "difference": _Panel(
            *rasterize(differences(), grid), reference, (top - DIFFERENCE_RANGE_DB, top), "magma"
        ),
    }


def _pixel_panels(
    design: Design, image: Image, simulated: Mapping[int, np.ndarray]
) -> dict[str, _Panel]:
    block = design.datapath.envelope
    assert block and image.pixels is not None
    assert image.pixel_x is not None and image.pixel_z is not None
    # The filters' delay puts the first pixels before the transmit.
    shown = slice(min(int((image.pixel_z[0] < 0).sum()), image.pixels.shape[1] - 1), None)
    grid = Grid.of(image.pixel_x[:, shown], image.pixel_z[:, shown])

    def panel(levels: np.ndarray) -> _Panel:
        below = levels[:, shown].astype(float) - block.format.max_code
        raster = rasterize([10 ** (below * block.level_db / 20)], grid)
        return _Panel(*raster, 1.0, (-block.range_db, 0), "gray")

    panels, known = {"pixels": panel(image.pixels)}, np.array(list(simulated))
    if simulated:  # each stands for the lines nearest to it
        nearest = known[abs(np.arange(len(image.pixels))[:, None] - known).argmin(axis=1)]
        panels["rtl"] = panel(np.array([simulated[k] for k in nearest]))
    return panels
