import numpy as np
import pytest

import simkit
from simkit import datasets
from simkit.book.exercises import exercises
from simkit.papers import dialysis
from simkit.papers.dialysis import inputs
from simkit.papers.dialysis.mainframe import Hex, six_hex_digits
from simkit.papers.dialysis.published import last_digits


@pytest.fixture(scope="module")
def ledger():
    return simkit.verify("dialysis")


def plain_loop(case, survival=0.93, scale=1.0, nephritis_deaths=0.0):
    """The paper's level equations, band by band, with no use of the engine."""
    N, M = [3008, 9491, 4793, 4044], [1500, 22000, 165000, 340000]
    H, history = [471, 15184, 12973, 2984], {}
    stay, arrive = [0.9, 0.97, 0.96, 1], [0, 0.1, 0.03, 0.04]
    names = "dialysis_mortality", "diabetes_onset_rate", "diabetes_mortality", "diabetes_induction"
    tables = [inputs.induction(1), inputs.transplants(case), *map(inputs.rates, names)]
    population = inputs.population()
    for t in range(40):
        new = []
        for a in range(4):
            e, k, d, i, q, r = (np.interp(t, range(0, 41, 5), table[a]) for table in tables)
            p, s = population[a, t], survival if a < 3 else 1
            aged = [stay[a] * x[a] + arrive[a] * x[a - 1] for x in (N, M, H)]
            onset = [1.8e-5, 4.8e-5, 12e-5, 5e-5][a] * p
            new.append(
                (
                    aged[0] + onset - (e + nephritis_deaths) * N[a],
                    aged[1] + i * p - (q + r) * M[a],
                    aged[2] + e * N[a] + r * M[a] - d * H[a] - s * k * scale,
                )
            )
        N, M, H = zip(*new, strict=True)
        history[1980 + t] = H
    return history


def test_all_1526_results_are_within_tolerance(ledger):
    results = ledger[~ledger["table"].isin(["1", "text"])]
    assert len(results) == 1526
    assert results["tolerance"].value_counts().to_dict() == {2: 1120, 8: 406}
    odd = results[results["status"] != "reproduced"]
    assert odd[["table", "row", "published", "status"]].to_numpy().tolist() == [
        ["4", "1995", 156740, "corrected"],
        ["4", "2010", 170720, "corrected"],
        ["10", "2001", 62, "corrected"],
    ]


def test_tables_are_as_printed(shared):
    printed = {line.strip() for line in (shared / "papers/dialysis.txt").read_text().splitlines()}
    for number in range(4, 13):
        rows = datasets.path("dialysis", f"table-{number}.csv").read_text().splitlines()[1:]
        assert len(rows) in (9, 40)
        assert {row.replace(",", "\t") for row in rows} <= printed


@pytest.mark.parametrize("case", [1, 5])
def test_agrees_with_a_plain_loop(case):
    ours = dialysis.model().arrays(dialysis.scenarios()[f"case-{case}"].values)["dialysis"]
    np.testing.assert_allclose(ours[1:], list(plain_loop(case).values()), rtol=1e-11)


def test_exercise_answers_come_from_the_plain_loop():
    key = exercises()
    assert key["dialysis-3"]["answer"] == round(sum(plain_loop(5, survival=0.8)[2019]))
    more = plain_loop(5, scale=1.25)
    assert key["dialysis-4"]["answer"] == min(year for year in more if min(more[year]) < 0)
    assert key["dialysis-5"]["answer"] == round(sum(plain_loop(1, nephritis_deaths=0.02)[2019]))


def test_six_hex_digits_by_hand():
    assert six_hex_digits(0.1, np.rint) == 0x19999A / 16**6
    assert six_hex_digits(0.1, np.trunc) == 0x199999 / 16**6
    assert six_hex_digits(-65536.1, np.trunc) == -65536.0625
    assert six_hex_digits(0.0, np.trunc) == 0
    assert (np.array([2.0**20]).view(Hex) + 0.99).item() == 2**20


def test_mainframe_arithmetic_gives_the_last_digit():
    cells = last_digits()
    exact = np.floor(cells[["modern", "mainframe"]] + 0.5).eq(cells["printed"], axis=0).sum()
    assert (len(cells), exact["modern"], exact["mainframe"]) == (1120, 882, 1116)
