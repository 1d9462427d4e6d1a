"""Clocks, and the form of a result."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement. `met` is None where there is no target."""

    work: str
    detail: str
    result: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: ": met", False: ": **missed**", None: ""}[self.met]
        return f"| {self.work} | {self.detail} | {self.result} | {self.target}{verdict} |"


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The least CPU time of several tries, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and NumPy allocate at once during the work."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def race(work: str, ours: float, peer: str, theirs: float, target: int | None) -> Row:
    """How many times as fast as a peer simkit is."""
    ratio = theirs / ours
    detail = f"{duration(ours)}; {peer} {duration(theirs)}"
    result = f"{ratio:,.{int(ratio < 100)}f}×"
    return (
        Row(work, detail, result, f"{target}×", ratio >= target)
        if target
        else Row(work, detail, result)
    )


def duration(time: float) -> str:
    """Three significant digits, in the unit that suits."""
    size, unit = (1, "s") if time >= 1 else (1e-3, "ms") if time >= 1e-3 else (1e-6, "µs")
    return f"{time / size:.3g} {unit}"
