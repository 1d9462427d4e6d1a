import json

import pandas as pd
import pytest

from simkit import ledger, papers
from simkit.ledger import Entry

ERRATA = pd.DataFrame(
    [["1", "slip", "c", "99", "10", "Why."]],
    columns=[*ledger.KEY, "printed", "corrected", "evidence"],
)


def judge(*entries):
    return ledger.judge(entries, ERRATA)


@pytest.mark.parametrize(
    ("entry", "status"),
    [
        (Entry("1", "r", "c", 10, 10.5, 0.5), "reproduced"),
        (Entry("1", "r", "c", 10, 10.51, 0.5), "differs"),
        (Entry("1", "r", "c", 10, float("nan"), 0.5), "differs"),
        (Entry("1", "r", "c", 10, 10, 0.5, "predicted"), "predicted"),
        (Entry("1", "r", "c", 10, 11, 0.5, "calibrated"), "differs"),
        (Entry("1", "slip", "c", 99, 10, 0.5), "corrected"),
        (Entry("1", "slip", "c", 99, 99, 0.5), "differs"),
        (Entry("1", "r", "c", 10, note="No inputs."), "unchecked"),
    ],
)
def test_statuses(entry, status):
    judged = judge(entry).iloc[0]
    assert (judged["status"], judged["published"]) == (status, entry.published)


@pytest.mark.parametrize(
    ("now", "change"),
    [
        (Entry("1", "r", "c", 10, 12, 1), None),
        (Entry("1", "r", "c", 10, 12.1, 1), "computed was 12.0, now 12.1"),
        (Entry("1", "r", "c", 10, 10, 1), "status was differs, now reproduced"),
        (Entry("1", "r", "c", 10, 12, 1.5), "tolerance was 1.0, now 1.5"),
        (Entry("1", "r", "c", 9, 12, 1), "published was 10.0, now 9.0"),
        (Entry("1", "other", "c", 10, 12, 1), "row r, column c has left the ledger"),
    ],
)
def test_every_kind_of_change_is_caught(now, change):
    found = ledger.changes(judge(now), ledger.expectations(judge(Entry("1", "r", "c", 10, 12, 1))))
    assert found[0].endswith(change) if change else found == []


def test_a_number_cannot_be_counted_twice():
    with pytest.raises(ValueError, match="twice"):
        judge(*[Entry("1", "r", "c", 1, 1, 1)] * 2)


def test_verify_lists_every_chapter_as_committed(cli):
    result = cli("verify", "--format", "json")
    table = pd.DataFrame(json.loads(result.out))
    assert (result.code, result.err) == (0, "")
    assert list(table) == ["chapter", *ledger.COLUMNS]
    assert list(table["chapter"].unique())[:5] == [
        "dialysis",
        "tuberculosis",
        "lee-carter",
        "transitions",
        "salt",
    ]
    assert (table.loc[table["status"].isin(["unchecked", "corrected"]), "note"] != "").all()


def test_verify_fails_when_the_model_changes(cli, monkeypatch):
    published = papers.module("dialysis").published
    changed = published.model().with_values({"graft_survival": 0.92})
    monkeypatch.setattr(published, "model", lambda: changed)
    result = cli("verify", "dialysis")
    assert result.code == 1
    assert "status was reproduced, now differs" in result.err


def test_verify_offers_the_nearest_chapter(cli):
    result = cli("verify", "leecarter")
    assert result.code == 2 and "Did you mean 'lee-carter'?" in result.err
