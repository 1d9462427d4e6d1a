"""The likelihood of `equations.py` and its derivatives, for many age bands at once.

Arrays are indexed by band, year and state. `p` holds the probabilities of moving up one state
(no year axis), and `q` the states' shares in the first survey of each pair.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Cohorts:
    """Each cohort as surveyed twice, one step apart. An unused pair has no counts."""

    before: Array
    after: Array
    survival: Array
    hazard_ratios: Array

    def take(self, bands: NDArray[np.intp]) -> "Cohorts":
        return Cohorts(
            self.before[bands], self.after[bands], self.survival[bands], self.hazard_ratios
        )


def survival_by_state(q: Array, survival: Array, hazard_ratios: Array) -> Array:
    """Split a cohort's survival: 1 - d = s**h, with s such that the states add up to it."""
    log_s = np.log(survival) / (q @ hazard_ratios)
    # The log of the total is convex in log s, so Newton's method cannot overshoot from here.
    for _ in range(50):
        alive = np.exp(log_s[..., None] * hazard_ratios)
        total = np.einsum("...k,...k", q, alive)
        gap = np.log(total / survival)
        if np.abs(gap).max() < 4e-15:
            break
        log_s = log_s - gap * total / ((q * alive) @ hazard_ratios)
    return alive


def advance(p: Array, q: Array, alive: Array) -> Array:
    """The fraction of a cohort in each living state one step later."""
    moved = p * q[..., :-1]
    later = alive * q
    later[..., :-1] -= moved
    later[..., 1:] += moved
    return later


def cells(data: Cohorts, p: Array, q: Array) -> tuple[Array, Array]:
    """All that must not be negative (q, the later shares, p, 1 - p - d); and 1 - d."""
    alive = survival_by_state(q, data.survival, data.hazard_ratios)
    later = advance(p[:, None], q, alive) / data.survival[..., None]
    stay = alive[..., :-1] - p[:, None]
    return np.concatenate([q, later, np.broadcast_to(p[:, None], stay.shape), stay], -1), alive


def cell_counts(data: Cohorts) -> Array:
    """The people seen in each of `cells`: the log likelihood is the sum of count * log(cell)."""
    nobody = np.zeros_like(data.before[..., 1:])
    return np.concatenate([data.before, data.after, nobody, nobody], -1)


def log_likelihood(data: Cohorts, p: Array, q: Array) -> Array:
    """One value a band, without the multinomial constant."""
    return np.asarray(xlogy(cell_counts(data), cells(data, p, q)[0]).sum((1, 2)))


def derivatives(
    data: Cohorts, p: Array, q: Array, alive: Array, weight: Array
) -> tuple[Array, Array]:
    """The Jacobian of `cells` in (p, q), and the Hessian of the sum of weight * cells."""
    h, states = data.hazard_ratios, q.shape[-1]
    moves, survival = states - 1, data.survival[..., None]
    k, j = np.arange(moves), np.arange(states)
    # s depends on q through the cohort's survival, so it is differentiated implicitly.
    slope = h * alive
    total_slope = (q * slope).sum(-1, keepdims=True)
    log_s_by_q = -alive / total_slope
    alive_by_q = slope[..., None] * log_s_by_q[..., None, :]

    jacobian = np.zeros((*weight.shape, moves + states))
    first, later, move, stay = np.split(jacobian, [states, 2 * states, 2 * states + moves], -2)
    first[..., j, moves + j] = move[..., k, k] = 1
    stay[..., k, k] = -1
    stay[..., moves:] = alive_by_q[..., :-1, :]
    later[..., k, k], later[..., k + 1, k] = -q[..., :-1], q[..., :-1]
    later[..., moves:] = q[..., None] * alive_by_q
    later[..., j, moves + j] += alive
    later[..., k, moves + k] -= p[:, None]
    later[..., k + 1, moves + k] += p[:, None]
    later /= survival[..., None]

    on_later = weight[..., states : 2 * states] / survival
    on_alive = on_later * q
    on_alive[..., :-1] += weight[..., -moves:]
    multiplier = (on_alive * slope).sum(-1, keepdims=True) / total_slope
    bend = ((on_alive - multiplier * q) * h * slope).sum(-1, keepdims=True)
    mixed = (on_later - multiplier) * slope + bend * log_s_by_q / 2
    half = np.zeros((*q.shape[:-1], moves + states, moves + states))
    half[..., k, moves + k] = np.diff(on_later)
    half[..., moves:, moves:] = mixed[..., None] * log_s_by_q[..., None, :]
    return jacobian, half + half.mT
