"""The blocks around the chain, each a stream core of its own: the delays and the envelope."""
