"""Oka's estimator (section 3): a straight line for alpha and k, then a mean for m."""

from dataclasses import dataclass

import numpy as np

from simkit.errors import InputError
from simkit.estimate.logistic.curve import Curve, line_at, m_through_point


@dataclass(frozen=True)
class Line:
    """The line z = -alpha + beta * y, with the sums that the tests of sections 5 and 7 need."""

    alpha: float
    beta: float
    n: int
    mean_y: float
    spread: float  # 5-(3): the sum of squares of y about its mean
    error: float  # 5-(4): the sum of squared residuals


def slope_and_intercept(y: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    dy, dz = y - y.mean(), z - z.mean()
    beta = (dy * dz).sum() / (dy**2).sum()
    alpha = -z.mean() + beta * y.mean()
    return alpha, beta


def mean_m(t: np.ndarray, y: np.ndarray, alpha: float, k: float) -> float:
    return m_through_point(t, y, alpha, k).mean()


def fit_line(y: np.ndarray, z: np.ndarray) -> Line:
    if np.ptp(y) <= 1e-12 * y.max():
        raise InputError("The rate is the same in every chosen year. Choose years that differ.")
    alpha, beta = map(float, slope_and_intercept(y, z))
    if abs(beta) * y.max() < 1e-9 * abs(alpha):
        beta = 0.0  # An exact exponential: the sign of beta would be rounding noise.
    residuals = z - line_at(y, alpha, beta)
    return Line(alpha, beta, len(y), y.mean(), y.var() * len(y), (residuals**2).sum())


def oka_curve(years: np.ndarray, y: np.ndarray, z: np.ndarray) -> Curve:
    line = fit_line(y, z)
    k = line.alpha / line.beta if line.beta else 1e20 * y.max()  # An exponential is k = infinity.
    with np.errstate(all="ignore"):
        rate = k / (1 + mean_m(years - years[-1], y, line.alpha, k))
    return Curve(line.alpha, line.beta, int(years[-1]), float(rate))
