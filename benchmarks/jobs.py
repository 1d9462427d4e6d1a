"""Two whole jobs, by the clock on the wall."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import pandas as pd

import simkit
from benchmarks import simulated
from benchmarks.measure import Row, duration, seconds


def rows() -> Iterator[Row]:
    yield from national()
    subprocess.run(["make", "-s", ".venv/installed"], check=True)
    yield Row(
        "A warm `make book`", "nbval, the site and the ledger", duration(wall(["make", "book"]))
    )


def national() -> Iterator[Row]:
    """From one CSV file to another, through the command."""
    keys = ["area", "sex", "cause"]
    with tempfile.TemporaryDirectory() as folder:
        source, result = f"{folder}/areas.csv", f"{folder}/forecasts.csv"
        simulated.areas(335).to_csv(source, index=False)
        reading = seconds(lambda: simkit.read_mortality(source), 1)
        yield Row("Reading a national file of deaths", "1,413,030 rows", duration(reading))
        command = [sys.executable, "-m", "simkit", "fit", "lee-carter", source, "--horizon", "25"]
        used = wall([*command, "--output", result, *(f"--by={key}" for key in keys)])
        groups = pd.read_csv(result).dropna(subset="rate").groupby(keys).ngroups
    work = "335 simulated areas × 2 sexes × 3 causes, fitted and forecast 25 years"
    yield Row(work, f"{groups:,} of 2,010 forecasts, on {os.cpu_count()} cores", duration(used))


def wall(command: list[str]) -> float:
    start = time.perf_counter()
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode and "simkit: failed: area" not in result.stderr:  # Those are counted.
        sys.exit(result.stderr)
    return time.perf_counter() - start
