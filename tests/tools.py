"""Outside tools that tests need."""

import os

import pytest

from cobafx import ToolError
from cobafx.hardware.yosys import find_yosys
from cobafx.verification.simulators import find_simulator


def require(simulator):
    _require(lambda: find_simulator(simulator))
    return simulator


def require_yosys():
    _require(find_yosys)


def _require(find):
    """Skip the test if the tool is missing; under CI, where all must run, fail it."""
    try:
        find()
    except ToolError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
