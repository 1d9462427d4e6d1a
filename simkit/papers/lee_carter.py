"""Kogure (2012): cancer deaths in a small medical area, by the Poisson Lee-Carter model.

The Kochi data are not printed. The forecast is checked on Table 2, and the fit shown on Denmark.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import fsolve

from simkit import datasets
from simkit.estimate.lee_carter import Forecast, LeeCarterFit, Trend
from simkit.ledger import Entry

YEARS = np.arange(1974, 2011)
AGE = 60

# Section 5.1.2: the AR(1) model of kappa's changes for Aki's men, and its two t values.
CONSTANT, CONSTANT_T = -0.1454, -0.262
PHI, PHI_T = -0.5256, -3.828

ROWS = {"upper": "deaths_upper", "forecast": "deaths", "lower": "deaths_lower"}
CALIBRATED = [("forecast", 2015), ("forecast", 2020), ("forecast", 2025), ("upper", 2015)]

# Four printed decimals: the rounding of the calibrated cells grows several-fold by 2035.
TABLE_2_TOLERANCE = 0.0005
# Ours uses the expected information. Software uses the observed, which differs by about 1 part in
# n, for n = 36 changes.
T_TOLERANCE = abs(CONSTANT_T) / (len(YEARS) - 1)

# Shares of Denmark's men. The district has as many aged 60-64 as Table 2 gives Aki in 2015.
SIZES = {"Nation": 1.0, "Region": 0.1, "District": 0.012, "Town": 0.004}


def denmark(sex: str) -> pd.DataFrame:
    """Deaths from all causes, and person-years, in the paper's 19 bands and 37 years."""
    table = datasets.load("lee-carter", "denmark")
    return table[table["sex"] == sex].drop(columns="sex").reset_index(drop=True)


def thin(table: pd.DataFrame, share: float, seed: int) -> pd.DataFrame:
    """A simulated area with the same true rates: each death is kept with probability `share`."""
    deaths = np.random.default_rng(seed).binomial(table["deaths"], share)
    return table.assign(deaths=deaths, exposure=table["exposure"] * share)


def table_2() -> pd.DataFrame:
    """Table 2 with a row a year: upper, forecast, lower and population."""
    return datasets.load("lee-carter", "table-2", index_col="row").T.rename(index=int)


def aki(level: float, drift: float, last_change: float, sigma: float, phi: float) -> Forecast:
    """The forecast for Aki's men aged 60-64, from the four numbers that the paper leaves out.

    One band cannot tell beta from kappa, so beta is 1 and kappa is the log rate less its `level`
    in 2010. An AR(1) forecast remembers only the last change, so earlier years do not matter.
    """
    kappa = np.where(YEARS[-1] > YEARS, -last_change, 0.0)
    unknown = np.full((1, len(YEARS)), np.nan)
    fit = LeeCarterFit(
        np.array([AGE]), YEARS, unknown, unknown, np.array([level]), np.ones((1, 1)), kappa[None]
    )
    trend = Trend(YEARS, kappa, ar=(phi,), drift=drift, variance=sigma**2)
    return Forecast(fit, (trend,), np.arange(2011, 2036))


def aki_deaths(forecast: Forecast) -> pd.DataFrame:
    """A forecast in the layout of `table_2`."""
    population = table_2()[["population"]].reset_index(names="year").assign(age=AGE)
    deaths = forecast.deaths(population).set_index("year")
    return pd.DataFrame({row: deaths[name] for row, name in ROWS.items()})


def calibrate(phi: float = PHI) -> Forecast:
    """Solve for the four unknowns of `aki` from the four CALIBRATED cells of Table 2."""
    printed = table_2()

    def misfit(unknowns: np.ndarray) -> list[float]:
        level, drift, last_change, sigma = unknowns
        ours = aki_deaths(aki(level, drift, last_change, sigma, phi))
        return [np.log(ours[row][year] / printed[row][year]) for row, year in CALIBRATED]

    level, drift, last_change, sigma = fsolve(misfit, [-5.0, 0.01, 0.1, 0.1])
    return aki(level, drift, last_change, sigma, phi)


def entries() -> Iterator[Entry]:
    """Table 2's 15 counts of deaths, and the four numbers of the AR(1) model."""
    forecast = calibrate()
    printed, ours = table_2(), aki_deaths(forecast)
    for row in ROWS:
        for year in printed.index:
            basis = "calibrated" if (row, year) in CALIBRATED else "predicted"
            note = "" if row == "forecast" else "The limits use the corrected formula."
            cells = printed[row][year], ours[row][year]
            yield Entry("2", row, str(year), *cells, TABLE_2_TOLERANCE, basis, note)

    (trend,) = forecast.trends
    t_value = -abs(trend.drift / trend.drift_error)
    note = "Its size follows from Table 2's four calibrated cells. Its sign is the constant's."
    yield Entry("text", "AR(1) constant", "t", CONSTANT_T, t_value, T_TOLERANCE, "predicted", note)
    missing = "Needs the Kochi deaths and populations, or kappa, which are not printed."
    yield Entry("text", "AR(1) constant", "estimate", CONSTANT, note=missing)
    yield Entry("text", "AR(1) coefficient", "estimate", PHI, note=missing)
    yield Entry("text", "AR(1) coefficient", "t", PHI_T, note=missing)
