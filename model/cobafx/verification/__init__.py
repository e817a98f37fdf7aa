"""Simulation of RTL under cocotb, and its comparison with the model."""
