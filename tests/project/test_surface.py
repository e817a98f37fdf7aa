"""Programs and scripts written for an earlier release keep working."""

import argparse
import json

import pytest

import cobafx
from designs import small
from surface import SNAPSHOT, arguments, breaks, parameters, surface


def test_all_that_was_public_still_is():
    kept = json.loads(SNAPSHOT.read_text())
    assert {"FixedChain.process", "route().fmax", "cobafx study sweep --vary"} < set(kept)
    assert not breaks(kept, surface())


def test_the_receiver_of_a_design_with_no_blocks_is_its_chain(tmp_path):
    for stage in ("chain", "receiver"):
        cobafx.write_vectors(small(), tmp_path / stage, stage=stage, exhaustive_bits=0)
    manifests = {path.read_bytes() for path in tmp_path.glob("*/manifest.json")}
    assert len(manifests) == 1 and json.loads(manifests.pop())["version"] == 1


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda z, b=1, *, c=2: 0, "a is gone"),
        (lambda a, z=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, /, b=1, *, c=2: 0, "a has moved"),
        (lambda a, b, *, c=2: 0, "default of b"),
        (lambda a, b=1, *, c=3: 0, "default of c"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_which_changes_break_a_call(later, cause):
    old = {"f": {"parameters": parameters(lambda a, b=1, *, c=2: 0)}}
    found = breaks(old, {"f": {"parameters": parameters(later)}, "added": {}})
    assert cause in found[0] if cause else not found


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        ({"file": {"nargs": "?"}, "--mode": {"choices": "abc"}, "--new": {}}, None),
        ({"file": {}}, "--mode is gone"),
        ({"file": {}, "--mode": {"choices": "a"}}, "fewer choices"),
        ({"file": {}, "--mode": {"default": "b"}}, "default"),
        ({"file": {}, "--mode": {"nargs": 2}}, "number of values"),
        ({"file": {}, "--mode": {"required": True}}, "now required"),
        ({"file": {}, "--mode": {}, "other": {}}, "#2 is new and required"),
    ],
)
def test_which_changes_break_a_command(later, cause):
    def command(options):
        parser = argparse.ArgumentParser()
        for name, settings in options.items():
            parser.add_argument(name, **settings)
        return {"tool": {}} | arguments("tool", parser)

    found = breaks(command({"file": {}, "--mode": {"choices": "ab"}}), command(later))
    assert cause in found[0] if cause else not found
