"""Small files for the names that the manual uses, made when a block first names them."""

import re
import shutil
import tempfile
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import scipy.io
import tomli_w

import cobafx
import recordings
from manual import ROOT
from workspaces import flashes

EXAMPLE = ROOT / "examples" / "verilog"
DESIGN = tomllib.loads((EXAMPLE / "design.toml").read_text())
SCAN = {"axes": ["event", "channel", "sample"], "fs": 20e6, "f0": 5e6, "pitch": 0.3e-3}
SIZES = {"frame": 2, "event": 3, "channel": 128, "sample": 200, "iq": 2}


def provide(code):
    """Outputs, which follow -o, are left to the command."""
    for name in re.findall(r"[\w./-]+", re.sub(r"-o \S+", "", code)):
        name = "examples" if name.startswith("examples/") else name
        if name in MAKERS and not Path(name).exists():
            MAKERS[name](Path(name))


@cache
def _echoes():
    """91 lines of 7 channels, with points all over the regions that the manual measures."""
    rng = np.random.default_rng(0)
    x, z = rng.uniform(-0.012, 0.012, 20), rng.uniform(0.047, 0.067, 20)
    scene = cobafx.Scatterers(x, z) + cobafx.Scatterers(0, 0.05, 3)
    keys = {key: SCAN[key] for key in ("fs", "f0", "pitch")}
    where = {"channels": 7, "lines": 91, "focus": 0.05, "depths": (0.046, 0.068)}
    scan = cobafx.simulate_scan(scene, noise=0.02, **keys, **where)
    return np.stack([scan.event(k) for k in range(91)]), scan.t0


def _scan(path):
    data, t0 = _echoes()
    np.save("echoes.npy", data)
    path.write_text(tomli_w.dumps(SCAN | {"file": "echoes.npy", "t0": t0}))


def _dut(path):
    shutil.copytree(EXAMPLE, ".", ignore=shutil.ignore_patterns("design.toml"), dirs_exist_ok=True)


def _core(path):
    with tempfile.TemporaryDirectory() as folder:
        text = "".join(source.read_text() for source in cobafx.write_rtl(DESIGN, folder))
    path.write_text(re.sub(r"\bcobafx_chain\b", "mine", text))


def _capture(path):
    words = Path("golden/output.hex").read_text().split()[:1024]
    rows = [f"{k},1,{word}" for k, word in enumerate(words)]
    header = "Sample in Buffer,u/m_axis_tvalid,u/m_axis_tdata[10:0]\nRadix - UNSIGNED,HEX,HEX"
    path.write_text("\n".join([header, *rows]))


MAKERS = {
    "design.toml": lambda path: shutil.copy(EXAMPLE / "design.toml", path),
    "scan.toml": _scan,
    "rf.npy": lambda path: np.save(path, _echoes()[0]),
    "dut.toml": _dut,
    "examples": lambda path: shutil.copytree(ROOT / "examples", path),
    "golden": lambda path: cobafx.write_vectors(DESIGN, path),
    "out/reproducer": lambda path: cobafx.write_vectors(DESIGN, path),
    "dump.hex": lambda path: shutil.copy("golden/output.hex", path),
    "iladata.csv": _capture,
    "../../mine.sv": _core,
}


def kind_of(table):
    if {"top", "sources", "ports", "inner"} & set(table):
        return "dut"
    return "design" if set(table) <= {*DESIGN, "version", "hardware", "delay"} else "scan"


def completed(kind, table):
    """The path of a whole file with the keys of `table`, beside the files that those name."""
    folder = Path(tempfile.mkdtemp(dir="."))
    whole = {"dut": _whole_dut, "design": _whole_design, "scan": _whole_scan}[kind](table, folder)
    (folder / "block.toml").write_text(tomli_w.dumps(whole), "utf-8")
    return folder / "block.toml"


def _whole_dut(table, folder):
    table = {"top": "theirs", "sources": ["theirs.v"]} | table
    for name in table["sources"]:
        (folder / name).touch()
    return table


def _whole_design(table, folder):
    root = table.get("formats", {}).get("root")
    if isinstance(root, dict) and "table" in root:
        rows = (f"{code},{code}\n" for code in range(-32768, 32768))
        (folder / root["table"]).write_text("".join(rows))
    return table | {key: DESIGN[key] | table.get(key, {}) for key in ("array", "signal")}


def _whole_scan(table, folder):
    if "RcvData" in table.get("variable", "") and "axes" not in table:
        variables = flashes(gains=[1] * 4)
        variables["RcvData"] *= 2
        for receive in variables["Receive"]:
            receive["bufnum"] = 2.0
        recordings.save(folder / table["file"], variables, "5")
        return table
    table = SCAN | {"file": "rf.npy"} | table
    sizes = SIZES | {"event": len(table.get("transmit", {}).get("angles_deg", "123"))}
    shape = [sizes[axis] for axis in table["axes"]]
    names, file = table.get("variable", "rf"), table["file"]
    files = [file.replace("*", str(k)) for k in range(shape[0])] if "*" in file else [file]
    if "*" in file or isinstance(names, list):
        shape = shape[1:]
    names = names if isinstance(names, list) else [names]
    rng = np.random.default_rng(0)
    for name in files:
        data = rng.integers(-100, 100, table.get("shape", shape)).astype(
            table.get("dtype", "int16")
        )
        _save(folder / name, dict.fromkeys(names, data))
    return table


def _save(path, arrays):
    data = next(iter(arrays.values()))
    match path.suffix:
        case ".npy":
            np.save(path, data)
        case ".npz":
            np.savez(path, **arrays)
        case ".mat":
            scipy.io.savemat(path, arrays)
        case _:
            data.tofile(path)
