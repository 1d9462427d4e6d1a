import numpy as np
import pandas as pd
import pytest
import sympy as sp

from simkit import datasets, ledger_changes, verify
from simkit.estimate.transitions import equations
from simkit.papers import transitions as thesis


def test_the_ledger_claims_nothing():
    ledger = verify("transitions")
    assert set(ledger["status"]) == {"unchecked"} and ledger["note"].str.contains("Needs").all()
    assert ledger_changes(ledger) == []


def test_the_example_survey_is_the_simulation_of_the_theses_design():
    survey = datasets.load("transitions", "simulated-survey")
    pd.testing.assert_frame_equal(survey, thesis.simulate(seed=1))
    sizes = survey.groupby("year")["count"].sum().to_dict()
    assert sizes == {year: 8000 for year in range(1971, 2001) if year != 1974}


def test_the_simulated_shares_follow_the_sympy_matrix():
    people, shares, s = thesis.population(), thesis.true_shares(), sp.Symbol("s")
    q, d = sp.Matrix(shares[12, 4]), equations.deaths(s, [1, 1.3, 1.8])
    survival = people.loc[1993, "80-89"] / people.loc[1983, "70-79"]
    d = d.subs(s, sp.nsolve(1 - d.dot(q) - survival, 0.6))
    later = equations.later_shares(sp.Matrix([0.15, 0.15]), d, q)
    assert shares[22, 5] == pytest.approx(np.array(later, float).ravel())


def test_a_planted_fault_is_where_the_thesis_found_it():
    plain, spoiled = (thesis.simulate(0, size=10**9, shift=shift) for shift in (0, 0.08))
    sizes = plain.groupby(["year", "age"])["count"].transform("sum")
    change = plain.assign(change=(spoiled["count"] - plain["count"]) / sizes)
    raised = change.query("change > 0.04")
    assert raised["change"].tolist() == pytest.approx([0.08] * 6, abs=1e-3)
    assert set(raised["year"]) == {1989, 1990, 2000} and set(raised["age"]) == {"50-59", "60-69"}


def test_free_deaths_leave_the_likelihood_flat_and_ours_do_not():
    curves = thesis.profiles(thesis.simulate(1), "60-69", np.array([0, 0.1, 0.22, 0.4]))
    free, ours = curves["log likelihood"].to_numpy().reshape(2, -1)
    assert free == pytest.approx(0, abs=1e-9)
    assert (ours > -1.92).tolist() == [False, False, True, False]


def test_the_deaths_that_fit_are_probabilities_and_fit():
    before, after = np.array([[500, 300, 200]]), np.array([[400, 340, 260]])
    d = thesis.deaths_that_fit(before, after, 0.35, 0.3)[0]
    matrix = equations.transition_matrix(sp.Matrix([0.35, 0.3]), sp.Matrix(d))
    alive = np.array(matrix, float)[:3] @ before[0]
    assert min(matrix) >= 0 and alive / alive.sum() == pytest.approx([0.4, 0.34, 0.26])
    assert np.isnan(thesis.deaths_that_fit(before, after, 0.9, 0.3)).all()


def test_a_huge_survey_gives_the_truth_in_every_window():
    runs = thesis.windows(thesis.simulate(0, size=10**12), 10, thesis.OUTLYING_YEARS)
    assert runs["first_year"].nunique() == 10 and runs["error"].abs().max() < 1e-4


def test_the_projection_keeps_to_the_population():
    fit = thesis.fit(thesis.simulate(1), intervals=False)
    people = fit.project(datasets.load("transitions", "population"), until=2050)
    totals = people.groupby(["year", "age"], sort=False)["population"].sum()
    assert totals.tolist() == pytest.approx(thesis.population().loc[2000:].stack().tolist())
    assert people["population"].min() >= 0


def test_a_small_study_covers_the_truth():
    truth = thesis.assumed_probabilities().ravel()
    fits = [thesis.fit(thesis.simulate(seed)).estimates for seed in range(5000, 5008)]
    covered = sum(((f["lower"] <= truth) & (truth <= f["upper"])).sum() for f in fits)
    assert 99 <= covered < 112  # A binomial of 112 at 0.95 is outside this once in 200.


def test_the_committed_study_is_of_these_assumptions_and_meets_its_target():
    study = datasets.load("transitions", "study-coverage")
    assumed = study[study["design"] == "assumed"]
    assert assumed["truth"].tolist() == thesis.assumed_probabilities().ravel().tolist()
    assert study["replicates"].min() >= 500
    assert study.loc[study["design"] != "equal ratios", "coverage"].between(0.92, 0.98).all()


def test_the_panel_collapses_to_its_margins():
    survey, population = thesis.cav_cross_sections()
    counts = survey.set_index(["year", "age", "state"])["count"].sort_index()
    # The moves of years 2 to 4, added up by hand from cav-moves.csv
    assert counts[2, "0-1"].to_dict() == {"none": 403, "mild": 18, "severe": 6}
    assert counts[4, "2-3"].to_dict() == {"none": 330, "mild": 37, "severe": 24}
    assert population.set_index(["year", "age"]).loc[(4, "2-3"), "population"] == 391
