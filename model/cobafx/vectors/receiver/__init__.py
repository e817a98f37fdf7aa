"""The stimulus, the faults and the coverage of the blocks around the chain."""
