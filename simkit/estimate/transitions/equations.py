"""The model in SymPy, for one age band and one pair of surveys.

`likelihood.py` computes the same things on arrays; the tests hold the two equal.
"""

import sympy as sp


def vector(name: str, size: int) -> sp.Matrix:
    """A column of symbols numbered from 1."""
    return sp.Matrix(sp.symbols(f"{name}_1:{size + 1}"))


def transition_matrix(p: sp.Matrix, d: sp.Matrix) -> sp.Matrix:
    """From the state of a column to that of a row. The last row is death."""
    living = sp.diag(*[1 - death for death in d])
    for k, move in enumerate(p):
        living[k, k] -= move
        living[k + 1, k] = move
    return living.col_join(d.T)


def later_shares(p: sp.Matrix, d: sp.Matrix, q: sp.Matrix) -> sp.Matrix:
    """The states' shares among the survivors, one step after they were q."""
    alive = transition_matrix(p, d)[:-1, :] * q
    return alive / (1 - d.dot(q))


def log_likelihood(n: sp.Matrix, q: sp.Matrix, m: sp.Matrix, r: sp.Matrix) -> sp.Expr:
    """Two independent multinomial samples, without the constant."""
    return n.dot(q.applyfunc(sp.log)) + m.dot(r.applyfunc(sp.log))


def from_logit(theta: sp.Expr) -> sp.Expr:
    """Any real number to a probability."""
    return 1 / (1 + sp.exp(-theta))


def from_multinomial_logit(eta: sp.Matrix) -> sp.Matrix:
    """Any real numbers to shares, with the first state as the reference."""
    odds = sp.Matrix([1, *eta.applyfunc(sp.exp)])
    return odds / sum(odds)


def deaths(s: sp.Expr, h: sp.Matrix) -> sp.Matrix:
    """Proportional hazards: s is the survival at a hazard ratio of 1."""
    return sp.Matrix([1 - s**ratio for ratio in h])
