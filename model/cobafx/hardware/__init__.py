"""The RTL of a design: its architecture, constants and timing."""
