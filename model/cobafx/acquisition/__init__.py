"""Channel data, from files or the simulator, and the front end that makes input codes of it."""
