"""Choosing which elements to wire, and their weights, on the echoes of the full array."""
