"""Simulated deaths, for timing only."""

import numpy as np
import pandas as pd

from simkit import datasets


def mortality(ages: int, years: int) -> pd.DataFrame:
    """A national table of any size, from a Gompertz curve that falls in two ways over time."""
    rng = np.random.default_rng(0)
    age, year = (axis.ravel() for axis in np.indices((ages, years)))
    x, t = age / ages, year / years
    rate = np.exp(-9 + 8 * x - (1.2 - x) * t + 0.1 * np.sin(5 * x) * np.sin(6 * t))
    exposure = np.full(len(age), 300_000.0)
    deaths = rng.poisson(rate * exposure)
    return pd.DataFrame({"year": 1961 + year, "age": age, "deaths": deaths, "exposure": exposure})


def areas(count: int) -> pd.DataFrame:
    """Denmark's 19 bands and 37 years, thinned to areas of 25,000 to 2,500,000 and three causes."""
    rng, denmark = np.random.default_rng(0), datasets.load("lee-carter", "denmark")
    tables = []
    for area, size in enumerate(np.geomspace(0.005, 0.5, count)):
        for cause, share in {"a": 0.3, "b": 0.15, "c": 0.1}.items():
            deaths = rng.binomial(denmark["deaths"], size * share)
            exposure = size * denmark["exposure"]
            tables.append(denmark.assign(area=area, cause=cause, deaths=deaths, exposure=exposure))
    return pd.concat(tables, ignore_index=True)
