"""The model in SymPy. Tests hold the numerical code equal to these expressions."""

import sympy as sp

x, t, i, p, omega, T = sp.symbols("x t i p omega T", integer=True)
s = sp.Symbol("s", positive=True)
alpha, beta, kappa, sigma = map(sp.IndexedBase, ["alpha", "beta", "kappa", "sigma"])
D, E, m, q = map(sp.IndexedBase, "DEmq")
mu, L = sp.Function("mu"), sp.Symbol("L")

# The chance of dying within a year, and the same when the force of mortality is constant.
probability = sp.Eq(q[x, t], 1 - sp.exp(-sp.Integral(mu(x + s, t + s), (s, 0, 1))))
constant_force = probability.subs(mu(x + s, t + s), m[x, t]).doit()

classical = sp.Eq(
    sp.log(m[x, t]), alpha[x] + beta[x] * kappa[t] + sp.IndexedBase("varepsilon")[x, t]
)
constraints = (sp.Eq(sp.Sum(beta[x], (x, 0, omega)), 1), sp.Eq(sp.Sum(kappa[t], (t, 1, T)), 0))

log_rate = alpha[x] + sp.Sum(beta[i, x] * kappa[i, t], (i, 1, p))
cell = D[x, t] * log_rate - E[x, t] * sp.exp(log_rate)
likelihood = sp.Eq(L, sp.Sum(cell, (t, 1, T), (x, 0, omega)))


def score(factors: int) -> list[sp.Eq]:
    """The likelihood's derivatives: each sums the cells of one age, or of one year."""
    term = cell.subs(p, factors).doit()
    each = range(1, factors + 1)
    by_age = [(theta, (t, 1, T)) for theta in (alpha[x], *(beta[k, x] for k in each))]
    by_year = [(kappa[k, t], (x, 0, omega)) for k in each]
    return [
        sp.Eq(sp.Derivative(L, theta), sp.Sum(sp.factor_terms(term.diff(theta)), cells))
        for theta, cells in by_age + by_year
    ]


def forecast_log_rate(errors: int) -> sp.Expr:
    """The log rate s years on, with kappa this many standard errors from its forecast."""
    return alpha[x] + beta[x] * (kappa[T + s] + errors * sigma[s])
