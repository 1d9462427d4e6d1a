import math

import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from simkit import InputError, Model, SimkitWarning, calibrate
from simkit.stockflow import Scenario, calibration


def decay():
    """Two groups that each keep the share 1 - rate * boost of themselves every year."""
    model = Model("decay", 0, 10)
    sex = model.dimension("sex", ["men", "women"])
    rate, boost = model.parameter("rate", 0.5, over=sex), model.parameter("boost", 1)
    people = model.stock("people", 100, over=sex)
    model.flow("deaths", rate * boost * people, source=people)
    model.lookup("season", [0, 10], [1, 2])
    return model


def curve(equation, start=0.5):
    """A model whose variable y is a function of the parameter a and of time."""
    model = Model("curve", 0, 3)
    model.auxiliary("y", equation(model.parameter("a", start), model.time))
    return model


def men(value=81.0, **columns):
    return pd.DataFrame([{"time": 2, "variable": "people", "sex": "men", "value": value} | columns])


def heights(values, times=1):
    return pd.DataFrame({"time": times, "variable": "y", "value": values})


@settings(max_examples=15)
@given(st.floats(0.01, 0.9), st.floats(0.01, 0.9))
def test_each_label_recovers_its_own_rate(first, second):
    values = [100 * (1 - first) ** 2, 100 * (1 - second) ** 2]
    targets = pd.DataFrame({"time": 2, "variable": "people", "sex": ["men", "women"]})
    result = calibrate(decay(), targets.assign(value=values), {"rate": ([0, 0], [1, 1])}, starts=1)
    assert result.values["rate"] == pytest.approx([first, second], abs=1e-6)
    assert result.converged


def test_two_numbers_fit_one_value_for_all_labels_and_leave_the_model_alone():
    model = decay()
    result = calibrate(model, men(81), {"rate": (0, 1)})
    assert result.values == {"rate": pytest.approx(0.1)}
    assert result.fit.fitted[0] == pytest.approx(81)
    assert model.variables["rate"].value.tolist() == [0.5, 0.5]


def test_tolerances_weight_the_targets():
    # The weighted mean of 1 and 6, with weights 1 and 1/4, is 2.
    targets = heights([1, 6]).assign(tolerance=[1, 2])
    result = calibrate(curve(lambda a, t: a * t), targets, {"a": (0, 10)})
    assert result.values["a"] == pytest.approx(2)
    assert result.fit.miss.tolist() == pytest.approx([1, -2])
    assert result.cost == pytest.approx(5)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e9])
def test_the_answer_does_not_depend_on_the_units(unit):
    model = curve(lambda a, t: unit * sympy.exp(a * t))
    result = calibrate(model, heights([unit * math.e**2]), {"a": (0, 5)})
    assert result.values["a"] == pytest.approx(2, abs=1e-5)


def test_a_change_between_two_scenarios():
    # At a rate of 0.2, doubling it leaves 0.6 / 0.8 as many after a year: 25% fewer.
    scenarios = {"base": Scenario("As is"), "double": Scenario("Twice", {"boost": 2})}
    targets = men(-25, time=1, scenario="double", baseline="base")
    result = calibrate(decay(), targets, {"rate": (0, 0.45)}, scenarios=scenarios)
    assert result.values["rate"] == pytest.approx(0.2)


def test_a_run_serves_as_targets_and_an_initial_stock_can_be_fitted():
    run = decay().run({"rate": 0.3, "people": 40}, keep="people")
    result = calibrate(decay(), run, {"rate": (0, 1), "people": (1, 500)})
    assert result.values == pytest.approx({"rate": 0.3, "people": 40})


def test_random_starts_escape_a_local_minimum_and_a_seed_repeats():
    model = curve(lambda a, t: sympy.sin(a * t), start=0.2)
    targets = heights(np.sin(2.8 * np.array([1, 2, 3])), [1, 2, 3])
    assert calibrate(model, targets, {"a": (0, 3)}, starts=1).cost > 0.1
    first, second = (calibrate(model, targets, {"a": (0, 3)}, seed=7) for _ in range(2))
    assert first.values == second.values == {"a": pytest.approx(2.8)}


@pytest.mark.parametrize("start", [0, -5, 99])
def test_the_models_own_value_may_be_at_or_beyond_a_bound(start):
    model = curve(lambda a, t: t / a, start)
    result = calibrate(model, heights([0.5]), {"a": (0.1, 9)}, starts=1)
    assert result.values["a"] == pytest.approx(2)


def test_a_fit_at_a_bound_is_flagged():
    with pytest.warns(SimkitWarning, match="at a bound of rate"):
        result = calibrate(decay(), men(81), {"rate": (0.2, 1)})
    assert result.values["rate"] == pytest.approx(0.2)


def test_parameters_that_act_only_as_a_product_are_flagged():
    run = decay().run({"rate": 0.3}, keep="people")
    with pytest.warns(SimkitWarning, match="do not determine rate, boost\\."):
        calibrate(decay(), run, {"rate": (0, 0.9), "boost": (0, 2), "people": (1, 500)}, starts=1)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(calibration, "MAX_EVALUATIONS", 1)
    with pytest.warns(SimkitWarning, match="before it converged"):
        assert not calibrate(decay(), men(), {"rate": (0, 1)}, starts=1).converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": {}}, "nothing to fit"),
        ({"bounds": {"rat": (0, 1)}}, "Did you mean 'rate'"),
        ({"bounds": {"deaths": (0, 1)}}, "comes from an equation"),
        ({"bounds": {"rate": (1, 0)}}, "low below high"),
        ({"bounds": {"rate": 1}}, "low below high"),
        ({"bounds": {"rate": ([0, 0, 0], [1, 1, 1])}}, r"shape \(2,\)"),
        ({"bounds": {"rate": (0, math.inf)}}, "not a finite number"),
        ({"bounds": {"rate": (0, 1e300)}}, "narrow them"),
        ({"targets": [81]}, "as a DataFrame"),
        ({"targets": men().iloc[:0]}, "as a DataFrame"),
        ({"targets": men(tolerence=1)}, "Did you mean 'tolerance'"),
        ({"targets": men(math.nan)}, "column value"),
        ({"targets": men(tolerance=0)}, "above zero"),
        ({"targets": men(time="soon")}, "column time"),
        ({"targets": men(time=2.5)}, "row 1: .* no result at time 2.5"),
        ({"targets": men(variable="peeple")}, "row 1: .*Did you mean 'people'"),
        ({"targets": men(variable=None)}, "row 1: there is no variable"),
        ({"targets": men(sex=None)}, "row 1: .*men, women"),
        ({"targets": men(variable="season")}, "season has no sex"),
        ({"targets": men(scenario="x")}, "no scenario 'x'"),
        ({"starts": 0}, "whole numbers"),
        ({"seed": 1.5}, "whole numbers"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        calibrate(decay(), **({"targets": men(), "bounds": {"rate": (0, 1)}} | change))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rate": 0.2}, "both fitted and set"),
        ({"season": {"points": [0, 5], "values": [1, 2]}}, "lookup's points"),
        ({"people": 0}, "is 0 in the baseline"),
    ],
)
def test_scenarios_that_cannot_be_fitted_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        calibrate(
            decay(), men(baseline="x"), {"rate": (0, 1)}, scenarios={"x": Scenario("", values)}
        )
