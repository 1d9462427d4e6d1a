"""The logistic curve, written once. SymPy derives the other forms and the code that runs."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

t, y, y0, k, m, alpha, beta = sp.symbols("t y y_0 k m alpha beta")

CURVE = k / (1 + m * sp.exp(alpha * t))  # 2-(1)
M_THROUGH_POINT = sp.solve(sp.Eq(CURVE, y), m)[0]  # 3-(5)
RELATIVE_CHANGE = sp.expand((CURVE.diff(t) / CURVE).subs(m, M_THROUGH_POINT))  # 2-(2)
LINE = RELATIVE_CHANGE.subs(k, alpha / beta)  # 3-(2)
# The curve through y0 at t = 0. Unlike k and m, these parameters stay finite as beta passes zero.
_through_y0 = CURVE.subs(m, M_THROUGH_POINT.subs({y: y0, t: 0})).subs(k, alpha / beta)
ANCHORED = sp.collect(sp.cancel(_through_y0), sp.exp(alpha * t))

m_through_point = sp.lambdify((t, y, alpha, k), M_THROUGH_POINT)
line_at = sp.lambdify((y, alpha, beta), LINE)
_rate = sp.lambdify((t, alpha, beta, y0), ANCHORED)
_gradient = sp.lambdify(
    (t, alpha, beta, y0), [sp.log(ANCHORED).diff(p) for p in (alpha, beta, y0)], cse=True
)


@dataclass(frozen=True)
class Curve:
    """The solution of y'/y = -alpha + beta * y that passes through `rate` in `year`."""

    alpha: float
    beta: float
    year: int
    rate: float

    def __call__(self, years: ArrayLike) -> np.ndarray:
        """The rate in each year. It is NaN beyond the pole that a slowing curve has in its past."""
        with np.errstate(all="ignore"):
            rates = _rate(np.subtract(years, self.year), self.alpha, self.beta, self.rate)
        return np.where(np.isfinite(rates) & (rates >= 0), rates, np.nan)

    def log_gradient(self, years: ArrayLike) -> np.ndarray:
        """The derivatives of the log rate by alpha, beta and `rate`: one row a year."""
        with np.errstate(all="ignore"):
            parts = _gradient(np.subtract(years, self.year), self.alpha, self.beta, self.rate)
        return np.column_stack(parts)

    @property
    def k(self) -> float:
        return self.alpha / self.beta if self.beta else math.inf

    def m(self, origin: int) -> float:
        """The m of equation 2-(1) when t counts years from `origin`."""
        with np.errstate(all="ignore"):
            return float(m_through_point(self.year - origin, self.rate, self.alpha, self.k))

    @property
    def falls(self) -> bool:
        return bool(self.rate > 0 and line_at(self.rate, self.alpha, self.beta) < 0)

    @property
    def shape(self) -> str:
        """How the yearly percentage fall changes. Section 4 has the first and third."""
        if self.beta > 0:
            return "accelerating"
        if self.beta == 0:
            return "exponential"
        return "slowing" if self.alpha > 0 else "levelling"
