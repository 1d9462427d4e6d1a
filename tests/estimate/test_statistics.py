import math
from dataclasses import astuple

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from simkit.errors import InputError
from simkit.estimate.statistics import fit_statistics


def test_a_case_worked_by_hand():
    # Errors 1, -1, 5, 3: mean square 9. Means 2 and 4, deviations 1 and 2, correlation 0.
    fit = fit_statistics([1, 3, 1, 3], [2, 2, 6, 6])
    assert astuple(fit) == pytest.approx((0, 2.5, 3, 4 / 9, 1 / 9, 4 / 9))


@pytest.mark.parametrize(
    ("simulated", "expected"),
    [
        ([3, 4, 5], (1, 2, 2, 1, 0, 0)),  # shifted: all bias
        ([0, 2, 4], (1, 2 / 3, math.sqrt(2 / 3), 0, 1, 0)),  # stretched: all variance
        ([1, 3, 2], (0.25, 2 / 3, math.sqrt(2 / 3), 0, 0, 1)),  # shuffled: all covariance
    ],
)
def test_each_kind_of_error_goes_to_its_own_share(simulated, expected):
    assert astuple(fit_statistics([1, 2, 3], simulated)) == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(-999, 999), st.integers(-999, 999)), min_size=2, max_size=30))
def test_the_shares_add_to_one(pairs):
    assume(any(a != b for a, b in pairs))
    fit = fit_statistics(*zip(*pairs, strict=True))
    assert fit.bias + fit.variance + fit.covariance == pytest.approx(1)
    assert min(fit.bias, fit.variance, fit.covariance) >= 0
    assert fit.mae <= fit.rmse * (1 + 1e-12)


def test_statistics_with_no_meaning_are_nan():
    exact = fit_statistics([1, 2], [1, 2])
    assert exact.rmse == 0
    assert math.isnan(exact.bias)
    assert math.isnan(fit_statistics([1, 2, 3], [0.1, 0.1, 0.1]).r_squared)


@pytest.mark.parametrize("simulated", [[1, 2], [1], [1, 2, math.nan], ["a", "b", "c"], [[1, 2, 3]]])
def test_bad_series_are_refused(simulated):
    with pytest.raises(InputError, match="simulated"):
        fit_statistics([1, 2, 3], simulated)
