"""The cocotb side of the block tests: drive each clock's inputs and record each clock's outputs."""

import json
import os
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer


@cocotb.test()
async def replay(dut):
    job = Path(os.environ["COBAFX_REPLAY"])
    clocks, outputs = json.loads(job.read_text())
    Clock(dut.clk, 10, "ns").start()
    seen = []
    for inputs in clocks:
        await FallingEdge(dut.clk)
        for port, value in inputs.items():
            getattr(dut, port).value = value % (1 << len(getattr(dut, port)))
        await Timer(1, "ns")
        bits = {port: str(getattr(dut, port).value) for port in outputs}
        seen.append({port: int(b, 2) if set(b) <= set("01") else None for port, b in bits.items()})
    job.with_suffix(".seen").write_text(json.dumps(seen))
