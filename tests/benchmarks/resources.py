"""The resource tables of docs/results/hardware.md.

With --iq it gives only the IQ table, and with --rate only the routed clock rates.
"""

import sys

import cobafx
from cobafx.hardware.constants import latency
from cobafx.hardware.route import count_and_route

FOLD, ROUTED_FOLD = 8, 6
IQ_FOLD = 16  # the most that keeps the preset's rate under a clock of 96 MHz
FILTER = {"taps": 97, "band": [6.16e6, 11.44e6]}


def design(method, elements):
    return cobafx.load_design(
        {
            "array": {"method": method, "elements": elements},
            "signal": {"fs": 80e6, "f0": 4.4e6},
            "filter": {} if method == "das" else FILTER,
            "hardware": {"fold": FOLD},
        }
    )


def main():
    heads = "Method", "Elements", "Channels", "LUT", "FF", "DSP", "BRAM", "Latency (clocks)"
    print("|", " | ".join(heads), "|\n|---|" + "---:|" * (len(heads) - 1))
    for elements in (63, 127):
        for method in ("das", "coba", "scoba", "scobar"):
            core = design(method, elements)
            used = cobafx.synthesize(core, family="xc7")
            counts = elements, core.lanes, used.lut, used.ff, used.dsp, used.bram, latency(core)
            cells = [method.upper(), *(f"{count:,}" for count in counts)]
            print("|", " | ".join(cells), "|", flush=True)


def iq():
    core = cobafx.load_design("phantom-iq", changes={"hardware.fold": IQ_FOLD})
    print(f"\n{core}, latency {latency(core)} clocks\n")
    print("| Family | Stage | LUT | FF | DSP | BRAM |\n|---|---|" + "---:|" * 4)
    for family in ("xc7", "ecp5"):
        used = cobafx.synthesize(core, family=family)
        for name, n in {**used.stages, "total": used}.items():
            print(f"| {family} | {name} | {n.lut:,} | {n.ff:,} | {n.dsp} | {n.bram} |", flush=True)


def rate():
    rf = design("scobar", 63).replace({"hardware.fold": ROUTED_FOLD})
    for core in (rf, cobafx.load_design("phantom-iq", changes={"hardware.fold": IQ_FOLD})):
        used, timing = count_and_route(core.replace({"hardware.family": "ecp5"}))
        print(f"{core}\n{used}\n{timing}", flush=True)


if __name__ == "__main__":
    for table in {"--iq": [iq], "--rate": [rate]}.get(sys.argv[-1], [main, iq]):
        table()
