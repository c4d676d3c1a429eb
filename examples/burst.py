"""Constrained-random stimulus for a cocotb test: aligned bursts that stay inside a page of 4 KiB.

Run this file to print a few bursts. In a test bench, call `drive_bursts` with cocotb's seed, so that a failure repeats:

    @cocotb.test()
    async def random_bursts(dut):
        await drive_bursts(dut, seed=cocotb.RANDOM_SEED)
"""

from pathlib import Path
from typing import Any

import incsampler

BURST_CODES = {"FIXED": 0, "INCR": 1, "WRAP": 2}


def draw_bursts(number: int, seed: int) -> list[dict[str, Any]]:
    session = incsampler.Local().session(Path(__file__).with_suffix(".json"))
    # Most valid bursts are long INCR bursts of single bytes, so the others need shares to come up often.
    shares = {"kind": {"FIXED": 0.2, "WRAP": 0.3}, "size": dict.fromkeys(range(8), 1 / 8)}
    return session.sample(number, shares=shares, seed=seed).values


async def drive_bursts(dut: Any, seed: int, number: int = 1000) -> None:
    """Offers each burst on the read address channel of an AXI bus, until the design takes it."""
    from cocotb.triggers import RisingEdge  # here, so that the rest of this file runs without cocotb

    for burst in draw_bursts(number, seed):
        dut.araddr.value = burst["address"]
        dut.arsize.value = burst["size"]
        dut.arlen.value = burst["beats"] - 1
        dut.arburst.value = BURST_CODES[burst["kind"]]
        dut.arvalid.value = 1
        await RisingEdge(dut.aclk)
        while not dut.arready.value:
            await RisingEdge(dut.aclk)
    dut.arvalid.value = 0


if __name__ == "__main__":
    for burst in draw_bursts(5, seed=1):
        print("{kind:5} at {address:#010x}: {beats} beats of 2^{size} bytes".format(**burst))
