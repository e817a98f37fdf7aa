"""From the chain's output to pictures and measurements."""
