"""Images of every method side by side, their profiles, and the spectrum under the filter."""

from collections.abc import Sequence

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cobafx.imaging.envelope import decibels
from cobafx.imaging.grid import Grid, scan_convert
from cobafx.imaging.metrics import Circle, profiles
from cobafx.paper.frames import BASELINE, Frames
from cobafx.reports.arrays import COLOURS, GREY
from cobafx.reports.pictures import add_scale, draw_raster

WIDTH = 12.0  # inches
NARROW = 3.0  # depth over width
FLOOR_DB = -80
MARKS = ("#ffd23f", "#4dd8ff")  # the cyst's region and the background's


def frames_figure(frames: Frames, title: str, regions: Sequence[Circle] = ()) -> Figure:
    """Float with fixed point under it, or beside it in a narrow scan; 0 dB is the float peak."""
    left, right, deepest, shallowest = scan_convert(frames.golden["DAS"], frames.x, frames.z)[1]
    aspect = (deepest - shallowest) / (right - left)
    panels = [
        (name, kind, images[name])
        for name in frames.golden
        for kind, images in (("float", frames.golden), ("fixed point", frames.fixed))
        if name in images
    ]
    rows = 1 if aspect > NARROW else 2
    columns = -(-len(panels) // rows)
    tall = min(aspect * (WIDTH - 1.7) / columns, 7)
    figure = Figure(figsize=(WIDTH, rows * tall + 1.6), layout="compressed")
    row = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).T.flat)
    for axes, (name, kind, amplitude) in zip(row, panels, strict=False):
        raster, extent = scan_convert(amplitude, frames.x, frames.z)
        shown = draw_raster(axes, raster, extent, float(frames.golden[name].max()))
        joint = "\n" if rows == 1 else ", "
        axes.set_title(f"{name} ({frames.lanes(name)}){joint}{kind}", fontsize=9.5)
        _mark(axes, regions)
    for axes in row[rows - 1 :: rows]:
        axes.set_xlabel("Lateral (mm)")
    for axes in row[:rows]:
        axes.set_ylabel("Depth (mm)")
    for spare in row[len(panels) :]:
        spare.set_axis_off()
        row[len(panels) - 1].tick_params(labelbottom=True)
    row[0].locator_params(axis="x", nbins=3, integer=True)
    add_scale(figure, shown, row)
    figure.suptitle(title)
    return figure


def point_profile_figure(frames: Frames, target: tuple[float, float], reach: float) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.8), layout="constrained")
    row = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    for (name, golden), colour in zip(frames.golden.items(), COLOURS, strict=True):
        kinds = [golden, *([frames.fixed[name]] if name in frames.fixed else [])]
        lines = [profiles(image, frames.x, frames.z, target, reach) for image in kinds]
        across = lines[0][1]
        peak = float(across.amplitude[np.abs(across.offset) <= reach].max())
        for k, (axes, span) in enumerate(zip(row, (1.5e-3, 4e-3), strict=True)):
            near = np.abs(lines[0][k].offset) <= span
            curves = [decibels(both[k].amplitude[near], peak, FLOOR_DB - 10) for both in lines]
            _curves(axes, 1e3 * lines[0][k].offset[near], curves, name, colour)
    place = f"the point at {1e3 * target[1]:g} mm"
    row[0].set(title=f"Axial, through {place}", xlabel="Axial offset (mm)")
    row[1].set(title=f"Lateral, through {place}", xlabel="Lateral offset (mm)")
    return _finished(figure, "Below the method's peak (dB)", FLOOR_DB, 3)


def cyst_profile_figure(frames: Frames, inside: Circle, outside: Circle, reach: float) -> Figure:
    """Each line's mean within `reach` of the cyst's depth, over the background's mean."""
    figure = Figure(figsize=(WIDTH, 3.8), layout="constrained")
    axes, grid = figure.add_subplot(), Grid.of(frames.x, frames.z)
    near, background = np.abs(grid.along - inside.z) <= reach, outside.holds(frames.x, frames.z)
    for (name, golden), colour in zip(frames.golden.items(), COLOURS, strict=True):
        kinds = [golden, *([frames.fixed[name]] if name in frames.fixed else [])]
        level = float(golden[background].mean())
        curves = [decibels(image[:, near].mean(axis=1), level, FLOOR_DB - 10) for image in kinds]
        _curves(axes, 1e3 * grid.across, curves, name, colour)
    for (x, _, radius), colour in zip((inside, outside), MARKS, strict=True):
        axes.axvspan(1e3 * (x - radius), 1e3 * (x + radius), color=colour, alpha=0.15, linewidth=0)
    axes.set(title=f"Across the cyst at {1e3 * inside.z:g} mm", xlabel="Lateral (mm)")
    return _finished(figure, "Over the background's mean (dB)", FLOOR_DB, 15)


def spectrum_figure(frames: Frames, title: str) -> Figure:
    """COBA's weighted sum on the middle line, before and after the filter."""
    design = frames.designs["COBA"]
    size = 2 * max(frames.unfiltered.size, len(design.filter.taps))
    frequency = np.fft.rfftfreq(size, 1 / design.fs)
    signal, response = (
        np.abs(np.fft.rfft(v, size)) for v in (frames.unfiltered, design.filter.taps)
    )
    figure = Figure(figsize=(WIDTH, 3.4), layout="constrained")
    axes, shown = figure.add_subplot(), frequency <= 6 * design.f0
    for label, amplitude, colour, style in (
        ("COBA's sum", signal / signal.max(), "#9aa4b2", "-"),
        ("Filtered", signal * response / signal.max(), COLOURS[0], "-"),
        (f"Filter, {len(design.filter.taps)} taps", response, COLOURS[1], "--"),
    ):
        level = decibels(amplitude[shown], 1, FLOOR_DB - 10)
        axes.plot(frequency[shown] / 1e6, level, style, color=colour, linewidth=1, label=label)
    axes.set(title=title, xlabel="Frequency (MHz)")
    return _finished(figure, "Magnitude (dB)", FLOOR_DB, 5)


def _curves(
    axes: Axes, place: np.ndarray, curves: list[np.ndarray], name: str, colour: str
) -> None:
    """The float curve as a line, and the fixed-point one as dots on it."""
    style = "--" if name == BASELINE else "-"
    axes.plot(place, curves[0], style, color=colour, linewidth=1.1, label=name)
    for fixed in curves[1:]:
        axes.plot(place, fixed, ".", color=colour, markersize=4, markevery=max(place.size // 50, 1))


def _finished(figure: Figure, unit: str, low: float, high: float) -> Figure:
    for axes in figure.axes:
        axes.set_ylim(low, high)
        axes.margins(x=0)
        axes.grid(color=GREY, linewidth=0.4)
    figure.axes[0].set_ylabel(unit)
    figure.axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _mark(axes: Axes, regions: Sequence[Circle]) -> None:
    for (x, z, radius), colour in zip(regions, MARKS, strict=False):
        ring = patches.Circle((1e3 * x, 1e3 * z), 1e3 * radius, fill=False, color=colour)
        ring.set(linestyle="--", linewidth=0.9)
        axes.add_artist(ring)
