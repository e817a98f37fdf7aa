"""The picture by which a scan's layout and geometry are checked."""

import numpy as np
from matplotlib.figure import Figure

from cobafx.imaging.envelope import decibels
from cobafx.imaging.grid import Grid, rasterize, scan_convert
from cobafx.imaging.preview import preview
from cobafx.reports.page import png
from cobafx.reports.pictures import DYNAMIC_RANGE_DB, add_scale, draw_raster
from cobafx.support.drafts import check_new
from cobafx.support.output import StrPath, staged_file


def write_preview(scan: StrPath, path: StrPath) -> None:
    check_new(path)
    seen, figure = preview(scan), Figure(figsize=(11, 5.5), layout="constrained")
    event, frame = figure.subplots(1, 2)
    channels, samples = seen.echoes.shape
    raster = rasterize([seen.echoes], Grid(np.arange(channels), np.arange(samples), False))[0]
    event.imshow(
        decibels(raster, float(raster.max()), -DYNAMIC_RANGE_DB),
        cmap="gray",
        vmin=-DYNAMIC_RANGE_DB,
        vmax=0,
        extent=(-0.5, channels - 0.5, 1e6 * seen.times[1], 1e6 * seen.times[0]),
        aspect="auto",
    )
    event.set(
        xlabel="Channel", ylabel="Time (µs)", title=f"Event {seen.event}: echoes should be arcs"
    )
    shown = draw_raster(
        frame, *scan_convert(seen.envelope, seen.x, seen.z), float(seen.envelope.max())
    )
    frame.set(xlabel="Lateral (mm)", ylabel="Depth (mm)", title="DAS: points should be sharp")
    add_scale(figure, shown, frame)
    with staged_file(path) as stage:
        stage.write_bytes(png(figure))
