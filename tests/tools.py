"""Outside tools that tests need."""

import os

import pytest

from cobafx import ToolError
from cobafx.verification.simulators import find_simulator


def require(simulator):
    """Skip the test if the simulator is missing; under CI, where all must run, fail it."""
    try:
        find_simulator(simulator)
    except ToolError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    return simulator
