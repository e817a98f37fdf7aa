"""The layers of the package. Each imports only from those before it."""

LAYERS = [
    ["errors"],
    ["support"],
    ["arithmetic", "geometry"],
    ["fpga"],
    ["stages"],
    ["design"],
    ["chain", "hardware"],
    ["acquisition"],
    ["imaging", "vectors"],
    ["exports", "diagnosis", "paper"],
    ["verification", "studies"],
    ["reports", "bench"],
    ["jobs"],
    ["cli"],
    ["__main__", "__init__"],
]
