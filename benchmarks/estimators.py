"""Lee-Carter against pystmomo and gnm, and the two searches for transition probabilities."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pystmomo

import simkit
from benchmarks import simulated
from benchmarks.measure import Row, race, seconds
from simkit import datasets


def rows() -> Iterator[Row]:
    yield from lee_carter()
    yield transitions()


def lee_carter() -> Iterator[Row]:
    file = next(Path(os.environ.get("SIMKIT_REFERENCE", "data")).rglob("ew_male.csv"), None)
    table = pd.read_csv(file) if file else simulated.mortality(101, 51)
    work = "Lee–Carter on " + ("`ew_male`" if file else "simulated data (no `ew_male` here)")

    grids = [table.pivot(index="age", columns="year", values=v) for v in ("deaths", "exposure")]
    deaths, exposure = (grid.to_numpy(float) for grid in grids)
    axes = {"ages": grids[0].index.to_numpy(), "years": grids[0].columns.to_numpy()}
    peer = partial(pystmomo.lc().fit, deaths, exposure, wxt=np.ones_like(deaths), **axes)
    for factors, target in (1, 300), (2, 100):
        fit = partial(simkit.fit_lee_carter, table, factors=factors)
        ours = seconds(fit, 30)
        if factors == 1:
            np.testing.assert_allclose(fit().deviance, peer().deviance, rtol=1e-6)
            yield race(work, ours, "pystmomo", seconds(peer, 30), 8)
        else:
            work += ", two factors"
        if not has_gnm():
            yield Row(work, "R with gnm is not installed", "not measured", f"{target}×")
            continue
        deviance, theirs = gnm(table, factors)
        np.testing.assert_allclose(fit().deviance, deviance, rtol=1e-6)
        yield race(work, ours, "gnm", theirs, target)


def has_gnm() -> bool:
    command = ["Rscript", "-e", "library(gnm)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def gnm(table: pd.DataFrame, factors: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(f"{folder}/table.csv", index=False)
        script = str(Path(__file__).with_name("gnm.R"))
        output = subprocess.check_output(["Rscript", script, f"{folder}/table.csv", str(factors)])
    return [float(word) for word in output.split()]


def transitions() -> Row:
    tables = [datasets.load("transitions", name) for name in ("simulated-survey", "population")]
    newton = partial(simkit.fit_transitions, *tables, hazard_ratios=[1, 1.3, 1.8], intervals=False)
    simplex = partial(newton, method="nelder-mead")
    np.testing.assert_allclose(newton().log_likelihood, simplex().log_likelihood, rtol=1e-5)
    work = "Transition fit, simulated survey, no intervals"
    return race(work, seconds(newton), "Nelder–Mead", seconds(simplex, 1), 10)
