"""The public surface as data. Run this file to add today's to surface.json, before a release."""

import argparse
import dataclasses
import inspect
import json
import re
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Unpack, get_args, get_origin

import cobafx
from cobafx.cli import build_parser

SNAPSHOT = Path(__file__).with_name("surface.json")
DOCS = Path(cobafx.__file__).parents[2] / "docs"
# Old and new defaults that mean the same for every design of the release that had the old one.
SYNONYMS = {("'chain'", "'receiver'")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def commands(parser=None):
    """Every parser, by the words that reach it."""
    parser = parser or build_parser()
    found = {parser.prog: parser}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                found |= commands(child)
    return found


def arguments(command, parser):
    """An argument is [how many values, required, default, choices], under a flag or a place."""
    entries, place = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction | argparse._HelpAction):
            continue
        place += not action.option_strings
        default = None if action.default == argparse.SUPPRESS else action.default
        facts = [action.nargs, action.required, repr(default), [*map(str, action.choices or ())]]
        for name in action.option_strings or [f"#{place}"]:
            entries[f"{command} {name}"] = {"argument": facts}
    return entries


def parameters(function):
    """A parameter is [name, kind, default]; one that is required has a default of None."""
    listed = []
    for item in inspect.signature(function).parameters.values():
        default = (
            None if item.default is item.empty else re.sub(r" at 0x\w+", "", repr(item.default))
        )
        if get_origin(item.annotation) is Unpack:  # its keys count as keywords of their own
            keys = get_args(item.annotation)[0].__annotations__
            listed += [[key, "KEYWORD_ONLY", "None"] for key in keys]
        listed.append([item.name, item.kind.name, default])
    return listed


def own(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("cobafx")


def members(kind):
    """Its methods, and None for each field, property and attribute that its methods set."""
    found = {}
    for base in filter(own, reversed(kind.__mro__)):
        assigned = re.findall(r"\bself\.(\w+)(?=(?:, self\.\w+)*(?::[^=\n]+)? = )", source(base))
        found |= dict.fromkeys([*assigned, *vars(base).get("__annotations__", ()), *vars(base)])
    for name in found:
        if inspect.isfunction(value := getattr(kind, name, None)) or inspect.ismethod(value):
            found[name] = value
    return {name: value for name, value in found.items() if not name.startswith("_")}


def source(kind):
    return "" if issubclass(kind, tuple) else inspect.getsource(kind)


def results(value):
    """The classes of ours that a function or a property is annotated to give."""
    if isinstance(value, property | cached_property):
        value = value.fget if isinstance(value, property) else value.func
    given = getattr(value, "__annotations__", {}).get("return")
    if isinstance(given, str):
        given = vars(sys.modules[value.__module__]).get(given)
    return [given] if own(given) else []


def describe(name, value, counts, seen, made_by_users=True):
    """The entry of `name`, and those of its members and results, such as `verify().passed`."""
    if not inspect.isclass(value):
        entries = {name: {"parameters": parameters(value)} if callable(value) else {}}
        for kind in results(value):
            entries |= attributes(f"{name}()", kind, counts, seen)
        return entries
    if issubclass(value, Exception):
        entry = {"bases": [base.__name__ for base in value.__mro__[1:-2]]}
    else:
        entry = {"parameters": parameters(value)} if made_by_users else {}
    return {name: entry} | attributes(name, value, counts, seen - {value})


def attributes(name, kind, counts, seen):
    entries = {}
    if kind in seen:
        return entries
    seen = seen | {kind}
    fields = (
        {f.name: f.type for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    )
    for member, method in members(kind).items():
        if not counts(kind, member):
            continue
        path = f"{name}.{member}"
        entries |= describe(path, method, counts, seen)
        held = [fields.get(member), *([] if method else results(getattr(kind, member, None)))]
        for inner in filter(own, held):
            entries |= attributes(path, inner, counts, seen)
    return entries


def is_shown(kind, member):
    """Whether the library's page lists the member, or its class's docstring has an entry for it."""
    page = (DOCS / "reference" / "library.md").read_text("utf-8")
    for base in filter(own, kind.__mro__):
        listed = re.findall(rf"\.{base.__name__}\n.*members: \[(.*)\]", page)
        attributes = (inspect.getdoc(base) or "").partition("Attributes\n")[2].split("\n\n")[0]
        if member in re.findall(
            r"\w+", str([listed, re.findall(r"(?m)^[\w, ]+", re.sub(r"(?m)^ .*", "", attributes))])
        ):
            return True
    return False


def surface(documented=False):
    """With `documented`, members count only if the manual shows them."""
    counts = is_shown if documented else lambda *_: True
    public = {name: getattr(cobafx, name) for name in cobafx.__all__}
    bench = import_module("cobafx.bench")
    public |= {f"bench.{name}": getattr(bench, name) for name in bench.__all__}
    classes = frozenset(filter(own, public.values()))
    entries = {}
    for name, value in public.items():
        made_by_users = name not in ("Design", "Image", "VectorSet", "Verdict")
        entries |= describe(name, value, counts, classes, made_by_users)
    for command, parser in commands().items():
        entries |= {command: {}} | arguments(command, parser)
    return entries


def breaks(old, new):
    """Why a program written for the `old` surface could fail on the `new` one."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name, entry in new.items():
        if name in old:
            found += [f"{name}: {why}" for why in changes(old[name], entry)]
        elif entry.get("argument", [0, False])[1] and name.rpartition(" ")[0] in old:
            found.append(f"{name} is new and required")
    return found


def changes(old, new):
    if old.keys() != new.keys():
        yield "it is another kind of thing"
    elif "parameters" in old:
        yield from call_changes(old["parameters"], new["parameters"])
    elif "bases" in old:
        yield from (f"it is no longer a {b}" for b in old["bases"] if b not in new["bases"])
    elif "argument" in old:
        yield from argument_changes(old["argument"], new["argument"])


def call_changes(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [item[1] for item in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD") or (
            kind in POSITIONAL and now[name][0] != place
        ):
            yield f"{name} has moved"
        elif default not in (None, now[name][2]) and (default, now[name][2]) not in SYNONYMS:
            yield f"the default of {name} is no longer {default}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in [o[0] for o in old]:
            yield f"{name} is new and required"


def argument_changes(old, new):
    count, required, default, choices = old
    if new[0] != count and (count, new[0]) != (None, "?"):
        yield "it takes another number of values"
    if new[1] and not required:
        yield "it is now required"
    if new[2] != default and not required and (default, new[2]) not in SYNONYMS:
        yield f"its default is no longer {default}"
    if new[3] and not (choices and set(choices) <= set(new[3])):
        yield "it takes fewer choices"


def record(path=SNAPSHOT):
    """Entries are only ever added or widened."""
    kept = json.loads(path.read_text()) if path.exists() else {}
    today = surface()
    if broken := breaks(kept, today):
        sys.exit("\n".join(broken))
    names = sorted({*kept, *surface(documented=True)})
    lines = [f"{json.dumps(name)}: {json.dumps(today[name])}" for name in names]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
