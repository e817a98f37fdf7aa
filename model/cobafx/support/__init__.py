"""Files, settings and progress bars: what every layer needs and none owns."""
