import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from simkit import InputError, SimkitWarning, fit_transitions
from simkit.estimate.transitions import search

pytestmark = pytest.mark.filterwarnings("error")
DROP = stats.chi2.ppf(0.95, 1) / 2


def tables(samples, people):
    """Tidy tables from {(year, age): counts} and {(year, age): population}."""
    rows = [(*key, f"s{k}", n) for key, counts in samples.items() for k, n in enumerate(counts)]
    return (
        pd.DataFrame(rows, columns=["year", "age", "state", "count"]),
        pd.DataFrame(
            [(*key, n) for key, n in people.items()], columns=["year", "age", "population"]
        ),
    )


def pairs(*cohorts):
    """One band, from a (before, after, survival) for each year."""
    samples, people = {}, {}
    for t, (before, after, survival) in enumerate(cohorts):
        samples |= {(2000 + t, "40-49"): before, (2010 + t, "50-59"): after}
        people |= {(2000 + t, "40-49"): 1e6, (2010 + t, "50-59"): 1e6 * survival}
    return tables(samples, people)


def world(p=(0.2, 0.3), h=(1, 1.3, 1.8), width=10, bands=3, open_top=False, seed=0):
    """Follow people forwards, state by state. The survey is an exact 1% of them."""
    rng, people = np.random.default_rng(seed), {}
    for year in range(2000, 2003 + width):
        for a in range(bands):
            people[year, a] = 1e5 * rng.dirichlet(np.full(len(h), 20))
            if a and year - width >= 2000:
                source = people[year - width, a - 1].copy()
                source += people[year - width, a] * (open_top and a == bands - 1)
                moved = np.append(p, 0) * source
                alive = rng.uniform(0.85, 0.99) ** np.array(h)
                people[year, a] = alive * source - moved + np.roll(moved, 1)
    labels = [f"{30 + a * width}-{29 + (a + 1) * width}" for a in range(bands)]
    labels[-1] = labels[-1].split("-")[0] + "+" if open_top else labels[-1]
    kept = {(y, labels[a]): n for (y, a), n in people.items() if y < 2003 or y >= 2000 + width}
    return tables({k: n / 100 for k, n in kept.items()}, {k: n.sum() for k, n in kept.items()})


def estimate(survey, population, h=(1, 1.3, 1.8), **options):
    fit = fit_transitions(survey, population, hazard_ratios=h, intervals=False, **options)
    assert fit.converged
    return fit.estimates["probability"].tolist()


TRUTH = pytest.approx([0.2, 0.3] * 2, abs=1e-6)


def start(table):
    return table["age"].str.extract(r"(\d+)", expand=False).astype(int)


def single_years(population):
    parts = [population.assign(age=start(population) + i) for i in range(10)]
    return pd.concat(parts).eval("population = population / 10")


def test_one_pair_by_hand():
    # Of 1,000 people, 900 survive: 540 = 630 - 700 p1, and 135 = 90 + 200 p2.
    fit = fit_transitions(*pairs(([700, 200, 100], [600, 250, 150], 0.9)))
    assert fit.estimates["probability"].tolist() == pytest.approx([90 / 700, 45 / 200], abs=1e-7)
    assert fit.estimates.columns.tolist() == ["age", "from", "to", "probability", "lower", "upper"]
    assert fit.cohorts["death"].tolist() == pytest.approx([0.1] * 3)
    saturated = [
        stats.multinomial.logpmf(n, 1000, np.divide(n, 1000))
        for n in ([700, 200, 100], [600, 250, 150])
    ]
    assert fit.log_likelihood == pytest.approx(sum(saturated))
    assert fit.goodness_of_fit["df"].item() == 0
    assert fit.goodness_of_fit["p_value"].isna().all() and not fit.residuals["outlier"].any()


@settings(max_examples=15)
@given(st.integers(2, 8), st.sampled_from([1, 2, 5, 10]), st.booleans(), st.integers(0, 999))
def test_exact_counts_give_back_the_probabilities(states, width, open_top, seed):
    rng = np.random.default_rng(seed)
    p, h = rng.uniform(0.01, 0.5, states - 1), rng.uniform(1, 3, states)
    found = estimate(*world(p, h, width, open_top=open_top, seed=seed), h=h)
    assert found == pytest.approx([*p, *p], abs=1e-6)


def test_only_the_ratios_between_hazards_matter():
    assert estimate(*world(), h=(10, 13, 18)) == TRUTH
    assert estimate(*world(), h=None) != TRUTH


def two_state_profile(before, after, survival, p):
    def loss(q):
        r = q * (survival - p) / survival
        first = stats.binom.logpmf(before[0], sum(before), q)
        return -first - stats.binom.logpmf(after[0], sum(after), r)

    return -optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-10}).fun


@pytest.mark.parametrize(
    ("after", "expected", "bound"),
    [([50, 50], 0.8 * (1 - 0.5 / 0.7), None), ([74, 26], 0, "lower"), ([0, 100], 0.8, "upper")],
)
def test_limits_match_a_binomial_profile_inside_and_on_each_bound(after, expected, bound):
    fit = fit_transitions(*pairs(([70, 30], after, 0.8)))
    row = fit.estimates.iloc[0]
    assert row["probability"] == pytest.approx(expected, abs=1e-7) and fit.converged
    for side in ("lower", "upper"):
        if side == bound:
            assert row[side] == expected
        else:
            drop = fit.log_likelihood - two_state_profile([70, 30], after, 0.8, row[side])
            assert drop == pytest.approx(DROP, abs=1e-3)
    assert row["lower"] <= row["probability"] <= row["upper"]


def test_limits_with_unequal_hazards_match_a_general_optimiser():
    cohorts = [([70, 20, 10], [55, 30, 15], 0.7), ([60, 25, 15], [50, 25, 25], 0.8)]
    h = np.array([1, 1.5, 2.5])

    def loss(x, p1):
        total = 0
        for (n, m, survival), shares in zip(cohorts, x[1:].reshape(2, 2), strict=True):
            q = np.append(shares, 1 - shares.sum())
            s = optimize.brentq(lambda s, q=q, t=survival: q @ s**h - t, 0, 1, xtol=1e-14)
            moved = np.array([p1, x[0], 0]) * q
            total -= n @ np.log(q) + m @ np.log((s**h * q - moved + np.roll(moved, 1)) / survival)
        return total

    row = fit_transitions(*pairs(*cohorts), hazard_ratios=h).estimates.iloc[0]
    best, *limits = (
        optimize.minimize(loss, [0.25, 0.65, 0.22, 0.6, 0.25], (p1,), "Nelder-Mead", tol=1e-7).fun
        for p1 in row[["probability", "lower", "upper"]]
    )
    assert np.subtract(limits, best) == pytest.approx([DROP, DROP], abs=1e-3)


def test_a_higher_level_widens_the_limits():
    data = pairs(([700, 300], [500, 500], 0.8))
    row = fit_transitions(*data, level=0.99).estimates.iloc[0]
    best, edge = (
        two_state_profile([700, 300], [500, 500], 0.8, p) for p in row[["probability", "upper"]]
    )
    assert 2 * (best - edge) == pytest.approx(stats.chi2.ppf(0.99, 1), abs=2e-3)


@pytest.mark.parametrize("later", [[55, 30, 15], [75, 15, 10], [0, 60, 40]])
def test_nelder_mead_reaches_the_same_maximum(later):
    data = pairs(([70, 20, 10], later, 0.7), ([65, 22, 13], later, 0.7))
    newton, simplex = (
        fit_transitions(*data, hazard_ratios=[1, 1.3, 1.8], method=method, intervals=False)
        for method in ("newton", "nelder-mead")
    )
    assert simplex.converged and simplex.estimates["lower"].isna().all()
    assert -1e-8 < newton.log_likelihood - simplex.log_likelihood < 1e-3
    assert np.allclose(*(fit.estimates["probability"] for fit in (newton, simplex)), atol=2e-3)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([2, 10, 1000, 10**8]), st.integers(2, 4))
def test_any_counts_give_probabilities_that_keep_to_the_bounds(seed, size, states):
    rng = np.random.default_rng(seed)
    draws = rng.multinomial(size, rng.dirichlet(np.full(states, 0.7), (2, 2)))
    data = pairs(*[(*draw, rng.uniform(0.02, 1.1)) for draw in draws])
    with warnings.catch_warnings(action="ignore", category=SimkitWarning):
        fit = fit_transitions(*data, hazard_ratios=rng.uniform(1, 3, states))
    lower, p, upper = fit.estimates[["lower", "probability", "upper"]].to_numpy().T
    assert (np.diff([0 * p, lower, p, upper, 0 * p + 1], axis=0) >= 0).all()
    assert (p + fit.cohorts["death"].to_numpy().reshape(2, -1)[:, :-1] <= 1 + 1e-12).all()


def test_a_search_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(search, "MAX_NEWTON_STEPS", 2)
    with pytest.warns(SimkitWarning, match="may have missed the maximum at age 40-49"):
        assert not fit_transitions(*pairs(([70, 30], [50, 50], 0.8))).converged


def test_batches_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr(search, "BATCH", 1)
    assert estimate(*world()) == TRUTH


def test_the_test_of_fit_at_p_zero_is_the_g_test_of_homogeneity():
    counts = [[600, 400], [650, 350]]
    fit = fit_transitions(*pairs((*counts, 0.9)))
    peer = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    assert fit.goodness_of_fit.iloc[0, 2:].tolist() == pytest.approx([peer[0], 1, peer[1]])
    z = stats.chi2_contingency(counts, correction=False)[0] ** 0.5
    assert fit.cohorts["residual"].tolist() == pytest.approx([z, -z])


def spoiled(year):
    survey, population = world(width=1, bands=4)
    survey.loc[(survey["year"] == year) & (survey["state"] == "s0"), "count"] *= 1.6
    return survey, population


def test_an_outlying_year_is_flagged_and_its_partners_are_not():
    with pytest.warns(SimkitWarning) as caught:
        fit = fit_transitions(*spoiled(2002), hazard_ratios=[1, 1.3, 1.8], intervals=False)
    assert fit.residuals["year"][fit.residuals["outlier"]].tolist() == [2002]
    assert "Outlying survey years: 2002." in str(caught[-1].message)
    assert "fits badly" in str(caught[0].message)
    with pytest.warns(SimkitWarning, match="Not used.*2003"):
        found = estimate(*spoiled(2002), exclude_years=[2002])
    assert found == pytest.approx([0.2, 0.3] * 3, abs=1e-6)


def test_two_years_that_appear_only_together_are_both_flagged():
    good = ([700, 300], [500, 500], 0.9)
    with pytest.warns(SimkitWarning):
        fit = fit_transitions(*pairs(*[good] * 8, ([700, 300], [680, 320], 0.9)), intervals=False)
    assert fit.residuals["year"][fit.residuals["outlier"]].tolist() == [2008, 2018]


def test_a_missing_survey_year_loses_only_its_pair():
    survey, population = world()
    with pytest.warns(SimkitWarning, match="Not used.*10 years.*: 2011"):
        assert estimate(survey[survey["year"] != 2001], population) == TRUTH


def test_an_empty_count_loses_only_its_sample():
    survey, population = world()
    survey.loc[0, "count"] = np.nan
    with pytest.warns(SimkitWarning, match="left out: age 30-39 in 2000"):
        assert estimate(survey, population) == TRUTH


def test_a_band_with_no_respondents_has_no_estimate():
    survey, population = world()
    survey.loc[survey["age"] == "30-39", "count"] = 0
    with pytest.warns(SimkitWarning, match="No cohort aged 30-39"):
        assert estimate(survey, population) == pytest.approx([0.2, 0.3])


def test_a_state_with_no_row_is_zero():
    survey, population = pairs(([80, 20, 0], [60, 30, 10], 1))
    with pytest.warns(SimkitWarning, match="order s0, s1, s2, one with no row counts as zero"):
        assert estimate(survey.drop(2), population) == pytest.approx([0.25, 0.5], abs=1e-6)


def test_a_state_that_no_one_starts_in_is_named():
    with pytest.warns(SimkitWarning, match="No one was seen to start in s1 at age 40-49"):
        fit_transitions(*pairs(([100, 0, 0], [80, 20, 0], 1)))


def test_a_cohort_that_grows_has_no_deaths():
    with pytest.warns(SimkitWarning, match="grow, by up to 4.0%: age 40-49 in 2000"):
        assert estimate(*pairs(([80, 20], [60, 40], 1.04)), h=[1, 2]) == pytest.approx([0.25])


def test_shares_in_place_of_counts_are_noticed():
    with pytest.warns(SimkitWarning, match="look like shares"):
        found = estimate(*pairs(([0.8, 0.2], [0.6, 0.4], 1)), h=None)
    assert found == pytest.approx([0.25], abs=1e-6)


def test_an_open_band_is_pooled_by_population_even_if_oversampled():
    survey, population = world(open_top=True)
    survey.loc[survey["age"] == "50+", "count"] *= 5
    fit = fit_transitions(survey, population, hazard_ratios=[1, 1.3, 1.8], intervals=False)
    assert fit.estimates["age"].tolist() == ["30-39", "30-39", "40+", "40+"]
    assert fit.estimates["probability"].tolist() == TRUTH


def test_a_large_open_band_with_no_respondents_loses_that_pair():
    survey, population = world(open_top=True)
    survey.loc[(survey["age"] == "50+") & (survey["year"] == 2000), "count"] = 0
    assert estimate(survey, population) == TRUTH


def test_plain_ages_take_their_width_from_the_spacing():
    survey, population = (table.assign(age=start(table)) for table in world(width=5))
    fit = fit_transitions(survey, population, hazard_ratios=[1, 1.3, 1.8], intervals=False)
    assert (fit.step, fit.estimates["age"].tolist()) == (5, [30, 30, 35, 35])
    assert fit.estimates["probability"].tolist() == TRUTH


def test_a_plain_last_age_is_open_if_the_other_table_says_so():
    survey, population = world(open_top=True)
    assert estimate(survey.assign(age=start(survey)), population) == TRUTH
    with pytest.warns(SimkitWarning, match="last age, 50, is taken to include everyone older"):
        assert estimate(survey, population.assign(age=start(population))) == TRUTH


def test_single_years_that_stop_at_100_fill_a_last_band_of_100():
    survey, population = (table.assign(age=start(table) + 50) for table in world(open_top=True))
    top = population["age"] == 100
    fine = pd.concat([single_years(population[~top].astype({"age": str})), population[top]])
    with pytest.warns(SimkitWarning, match="last age, 100, is taken to include everyone older"):
        assert estimate(survey, fine) == TRUTH


def test_a_finer_and_wider_population_gives_the_same():
    survey, population = world()
    extra = [population.assign(year=population["year"] + 50), population.head(1).assign(age="0-9")]
    extra.append(population.head(1).assign(age="60-69"))
    fine = single_years(pd.concat([population, *extra])).sample(frac=1, random_state=0)
    assert estimate(survey, fine) == TRUTH
    with pytest.warns(SimkitWarning, match=r"read as 50-59. .* label it 50\+"):
        assert estimate(survey.assign(age=start(survey)), fine) == TRUTH


def test_the_populations_top_age_may_change_over_the_years():
    survey, population = world(open_top=True)
    late = (population["age"] == "50+") & (population["year"] > 2010)
    halves = [
        population[late].assign(age=age).eval("population = population / 2")
        for age in ("50-54", "55+")
    ]
    assert estimate(survey, pd.concat([population[~late], *halves])) == TRUTH


def test_sexes_are_added_or_matched_and_a_total_is_not_counted_twice():
    survey, population = world()
    share = np.linspace(0.3, 0.6, len(population))
    men = population.assign(sex="Male", population=population["population"] * share)
    women = population.assign(sex="Female", population=population["population"] * (1 - share))
    with pytest.warns(SimkitWarning, match="Male and Female are added"):
        assert estimate(survey, pd.concat([men, women])) == TRUTH
    assert estimate(survey, pd.concat([men, population.assign(sex="Total"), women])) == TRUTH
    both = pd.concat([population.assign(sex="Male"), women])
    assert estimate(survey.assign(sex="male"), both) == TRUTH
    projected = fit_transitions(
        survey.assign(sex="male"), both, intervals=False, exclude_years=[2002, 2012]
    )
    future = both[both["year"] == 2011]
    people = projected.project(pd.concat([future, future.assign(year=2021)]), until=2021)
    assert people["population"].sum() == pytest.approx(
        2 * future.query("sex == 'Male'")["population"].sum()
    )
    with pytest.raises(InputError, match="survey's sex is male, but the population's is female"):
        estimate(survey.assign(sex="male"), women)
    message = "sex is female, male, but the population's is male"
    with pytest.warns(SimkitWarning), pytest.raises(InputError, match=message):
        estimate(pd.concat([survey.assign(sex="male"), survey.assign(sex="female")]), men)


def test_states_keep_the_tables_order_unless_another_is_given():
    survey, population = world()
    names = {"s0": "normal", "s1": "mild", "s2": "moderate"}
    survey = survey.assign(state=survey["state"].map(names))
    copy = survey.copy()
    assert estimate(survey, population) == TRUTH
    assert estimate(survey.sort_values("state"), population, states=names.values()) == TRUTH
    pd.testing.assert_frame_equal(survey, copy)


def test_a_projection_by_hand():
    survey, population = pairs(([800, 200], [600, 400], 0.8))  # p = 0.8 - 0.6 * 0.8 / 0.8 = 0.2
    survey = pd.concat([survey, tables({(2010, "40-49"): [90, 10]}, {})[0]])
    _, future = tables(
        {},
        {(2010, "40-49"): 1000, (2010, "50-59"): 700, (2020, "40-49"): 500, (2020, "50-59"): 900},
    )
    fit = fit_transitions(survey, population)
    people = fit.project(future, until=2025)["population"].tolist()
    assert people == pytest.approx([900, 100, 420, 280, 450, 50, 810 - 180, 90 + 180])
    # If fewer survive than would move, everyone who survives moves.
    future.loc[3, "population"] = 100
    assert fit.project(future, until=2020)["population"].tolist()[-2:] == pytest.approx([0, 100])
    with pytest.raises(InputError, match="does not give age 40-49 in 2030"):
        fit.project(future, until=2030)
    with pytest.raises(InputError, match="Project until a year from 2020"):
        fit.project(future, until=2015)


def first(column, value):
    return lambda t: t.astype({column: object}).assign(**{column: [value, *t[column][1:]]})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(columns="count"), "one column named 'count'"),
        (lambda t: t.head(0), "has no rows"),
        (lambda t: "survey.csv", "Give a DataFrame"),
        (first("count", -1), "year 2000, age 30-39, state s0, count -1.*not a number from 0"),
        (first("count", "many"), "count many"),
        (first("count", np.inf), "count inf"),
        (first("year", 2000.5), "not a whole number"),
        (first("state", None), "label is empty"),
        (first("age", "young"), "survey: 'young' is not an age"),
        (first("age", "39-30"), "'39-30' is not an age"),
        (lambda t: pd.concat([t, t.head(1)]), "there twice"),
        (lambda t: t[t["state"] == "s0"], "Give 2 to 20 states"),
        (lambda t: t.replace("s2", "Dead"), "without totals or deaths"),
        (lambda t: t.replace("30-39", "35-39"), "bands of one width"),
        (lambda t: t[t["age"] != "40-49"], "no gap"),
        (lambda t: t[t["age"] == "40-49"], "two or more"),
        (lambda t: t.replace("40-49", "40+"), "only the last may be open"),
        (lambda t: t[t["year"] < 2005], "two that are 10 years apart"),
        (lambda t: t.assign(count=0), "No cohort was surveyed twice"),
    ],
)
def test_a_bad_survey_is_refused(damage, message):
    survey, population = world()
    with pytest.raises(InputError, match=message):
        fit_transitions(damage(survey), population)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t[t["year"] != 2011], "does not give age 40-49 in 2011"),
        (lambda t: single_years(t).query("age != 44"), "does not give age 40-49"),
        (lambda t: single_years(t).query("age < 57"), "does not give age 50-59"),
        (lambda t: t.replace("50-59", "50+"), "does not give age 50-59"),
        (lambda t: pd.concat([t, t.head(1).assign(age="30-34")]), "does not give age 30-39"),
        (first("population", 0), "does not give age 30-39 in 2000"),
        (first("population", np.nan), "does not give age 30-39 in 2000"),
        (lambda t: pd.concat([t.assign(area=1), t.assign(area=2)]), "there twice"),
        (lambda t: pd.concat([t.assign(sex=sex) for sex in "abc"]), "sexes a, b, c"),
    ],
)
def test_a_bad_population_is_refused(damage, message):
    survey, population = world()
    with pytest.raises(InputError, match=message):
        fit_transitions(survey, damage(population))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"hazard_ratios": h}, "Give 3 positive hazard") for h in (2, "abc", [1, 2], [1, 0, 1])],
        *[({"hazard_ratios": [1, 1, h]}, "at most 20") for h in (-1, 99, np.nan, np.inf)],
        ({"method": "nelder"}, "nelder-mead"),
        ({"level": 95}, "such as 0.95"),
        ({"exclude_years": [1999]}, "no survey of 1999"),
        ({"exclude_years": 2000}, "Give a list"),
        ({"exclude_years": [2000, 2001, 2002, 2010, 2011, 2012]}, "surveyed twice"),
        ({"states": ["s0", "s1"]}, "name each of s0, s1, s2 once"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_transitions(*world(), **options)
