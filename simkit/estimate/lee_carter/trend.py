"""An ARMA model of kappa's yearly changes, which may have been observed with gaps."""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz

from simkit.errors import InputError

ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
CHANGES_A_TERM = 8  # AIC may add an ARMA term for each this many one-year changes


@dataclass(frozen=True, eq=False)
class Trend:
    """change[t] - drift = ar . (earlier changes - drift) + shock[t] + ma . (earlier shocks)."""

    years: np.ndarray
    kappa: np.ndarray
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    drift: float = 0.0
    variance: float = 1.0  # of a shock
    aic: float = np.nan

    @property
    def order(self) -> tuple[int, int]:
        return len(self.ar), len(self.ma)

    @property
    def drift_error(self) -> float:
        """The standard error of the drift."""
        gaps, precision = np.diff(self.years), self._algebra(0)[0]
        return float(np.sqrt(self.variance / (gaps @ precision @ gaps)))

    def refit(self, kappa: np.ndarray) -> "Trend":
        """The likeliest drift and variance for a series with these ARMA coefficients."""
        gaps, precision = np.diff(self.years), self._algebra(0)[0]
        drift = gaps @ precision @ np.diff(kappa) / (gaps @ precision @ gaps)
        surprise = np.diff(kappa) - drift * gaps
        variance = surprise @ precision @ surprise / len(gaps)
        return replace(self, kappa=kappa, drift=float(drift), variance=float(variance))

    def predict(self, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected kappa in these later years, and its standard error."""
        ahead = years - self.years[-1]
        _, weights, variance = self._algebra(int(ahead.max()))
        surprise = np.diff(self.kappa) - self.drift * np.diff(self.years)
        mean = self.kappa[-1] + self.drift * ahead + weights[ahead - 1] @ surprise
        return mean, np.sqrt(self.variance * variance[ahead - 1])

    def _algebra(self, horizon: int) -> tuple[np.ndarray, ...]:
        return _condition(tuple(self.years.tolist()), self.ar, self.ma, horizon)


@lru_cache(maxsize=32)  # every bootstrap replicate asks for the same few
def _condition(years: tuple, ar: tuple, ma: tuple, horizon: int) -> tuple[np.ndarray, ...]:
    """Regress kappa's future growth on its past changes, for shocks of unit variance.

    The result is the past changes' inverse covariance, and the weights and the residual variance
    for each year ahead. A change across a gap is a sum of yearly ones, so gaps need nothing more.
    """
    from statsmodels.tsa.arima_process import arma_acovf

    ends = np.arange(years[0], years[-1] + horizon) + 1  # of each yearly change
    yearly = toeplitz(arma_acovf(np.r_[1, -np.array(ar)], np.r_[1, ma], len(ends)))
    past = np.array([(ends > a) & (ends <= b) for a, b in zip(years, years[1:], strict=False)])
    future = (ends > years[-1]) & (ends <= years[-1] + np.arange(1, horizon + 1)[:, None])
    precision = np.linalg.inv(past @ yearly @ past.T)
    shared = future @ yearly @ past.T
    weights = shared @ precision
    variance = np.diag(future @ yearly @ future.T - weights @ shared.T)
    return precision, weights, np.maximum(variance, 0)


def fit_trend(years: np.ndarray, kappa: np.ndarray, order: tuple[int, int] | None) -> Trend:
    """Fit by maximum likelihood the given order, or whichever of ORDERS has the least AIC."""
    changes = int((np.diff(years) == 1).sum())
    if order and any(order) and changes < sum(order) + 3:
        raise InputError(
            f"ARMA{tuple(order)} needs {sum(order) + 3} changes of kappa between consecutive years,"
            f" and there are {changes}. Use the order 0,0, a random walk with drift."
        )
    walk = Trend(years, kappa).refit(kappa)
    if walk.variance <= 1e-12 * walk.drift**2:  # a straight line leaves nothing to model
        return walk
    orders = [order] if order else [o for o in ORDERS if sum(o) * CHANGES_A_TERM <= changes]
    trends = [trend for p, q in orders if (trend := _fit_arma(walk, p, q))]
    if not trends:
        raise InputError(f"ARMA{order} cannot be fitted to this kappa. Give a lower order.")
    return min(trends, key=lambda trend: trend.aic)


def _fit_arma(walk: Trend, p: int, q: int) -> Trend | None:
    """One order by statsmodels, or None if its search fails."""
    from statsmodels.tsa.arima.model import ARIMA

    # Kappa's scale is arbitrary, and the search is most reliable with changes near 1.
    time, scale = walk.years - walk.years[0], np.sqrt(walk.variance)
    series = np.full(time[-1] + 1, np.nan)
    series[time] = (walk.kappa - walk.kappa[0] - walk.drift * time) / scale
    with warnings.catch_warnings(action="ignore"):  # convergence is checked below
        model = ARIMA(series, order=(p, 1, q), trend="t", concentrate_scale=True)
        try:
            result = model.fit(start_params=np.zeros(1 + p + q), cov_type="none")
        except np.linalg.LinAlgError:
            return None
        stationary = (np.abs(result.arroots) > 1.001).all()
    if p + q and not (result.mle_retvals["converged"] and stationary and np.isfinite(result.aic)):
        return None
    ar, ma = tuple(result.arparams.tolist()), tuple(result.maparams.tolist())
    if q == 1 and abs(ma[0]) > 0.995:
        # A noisy kappa often has its maximum at -1, and where the search stops short of that
        # depends on the processor.
        ma = (float(np.sign(ma[0])),)
    aic = float(result.aic + 2 * (len(time) - 1) * np.log(scale))
    return replace(walk, ar=ar, ma=ma, aic=aic).refit(walk.kappa)
