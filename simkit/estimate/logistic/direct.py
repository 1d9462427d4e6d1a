"""Least squares on the log rate, which needs no differences and gives a forecast interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from simkit.errors import InputError
from simkit.estimate.logistic.curve import Curve

# On a flat series with one odd end, the search runs off towards a vertical step.
STEEPEST = 3.0  # alpha: a fall of 95% a year


@dataclass(frozen=True)
class Scatter:
    """How the log rates scatter about a curve, and what that leaves unknown about the curve."""

    residuals: np.ndarray
    gradient: np.ndarray  # of the log rate in each fitted year, by each free parameter
    free: tuple[int, ...]  # which of alpha, beta and the level were fitted

    def half_width(self, curve: Curve, years: np.ndarray, level: float) -> np.ndarray:
        """Half the prediction interval of one year's log rate, by the delta method."""
        df = len(self.residuals) - len(self.free)
        scale = np.linalg.norm(self.gradient, axis=0)  # The rate's unit must not matter to pinv.
        ahead = curve.log_gradient(years)[:, self.free]
        weights = (ahead / scale) @ np.linalg.pinv(self.gradient / scale)
        variance = (self.residuals**2).sum() / df * (1 + (weights**2).sum(axis=1))
        return stdtrit(df, (1 + level) / 2) * np.sqrt(variance)

    @property
    def runs_together(self) -> bool:
        """Whether the Durbin-Watson statistic is below 1, so that errors are not independent."""
        squares = (self.residuals**2).sum()
        return bool(squares > 1e-16 and (np.diff(self.residuals) ** 2).sum() < squares)


def scatter(curve: Curve, years: np.ndarray, y: np.ndarray, free: tuple[int, ...]) -> Scatter:
    return Scatter(np.log(y / curve(years)), curve.log_gradient(years)[:, free], free)


def exponential_curve(years: np.ndarray, y: np.ndarray) -> Curve:
    slope, level = np.polyfit(years - years[-1], np.log(y), 1)
    return Curve(float(-slope), 0.0, int(years[-1]), float(np.exp(level)))


def direct_curve(years: np.ndarray, y: np.ndarray) -> Curve:
    from scipy.optimize import least_squares  # Slow to import, and only this method needs it.

    start = exponential_curve(years, y)
    unit = np.array([1, 1 / y.max(), start.rate])

    def curve(scaled: np.ndarray) -> Curve:
        alpha, beta, rate = map(float, scaled * unit)
        return Curve(alpha, beta, start.year, rate)

    with np.errstate(all="ignore"):
        search = least_squares(
            lambda scaled: np.log(curve(scaled)(years) / y),
            [start.alpha, 0, 1],
            jac=lambda scaled: curve(scaled).log_gradient(years) * unit,
            xtol=1e-12,
            ftol=1e-12,
            gtol=1e-12,
            max_nfev=300,
        )
    if not search.success or abs(search.x[0]) > STEEPEST:
        raise InputError(
            "The direct fit did not converge: these years do not fix a logistic curve. "
            "Choose years of steady decline, or fit by the method 'exponential'."
        )
    return start if np.abs(np.log(start(years) / y)).max() < 1e-9 else curve(search.x)
