"""Check a student's answer without giving it away."""

import tomllib
from typing import Any

import numpy as np

from simkit import datasets
from simkit.errors import unknown


def check(exercise: str, answer: Any) -> None:
    """Say whether an answer is right, wrong (with a hint) or not yet attempted."""
    known = exercises()
    if exercise not in known:
        raise unknown("exercise", exercise, known)
    key = known[exercise]
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is None or part is ... for part in parts):
        print("Not yet attempted. Replace the dots with your answer and run the cell again.")
    elif _matches(answer, key["answer"], key):
        print("Right.")
    elif slips := [slip for slip in key["mistakes"] if _matches(answer, slip["answer"], key)]:
        print("Not right yet. Hint:", slips[0]["hint"])
    elif _is_rounded(answer, key["answer"]):
        print("Not right yet. Hint: You are close. Give more digits.")
    else:
        print("Not right yet. Hint:", key["hint"])


def exercises() -> dict[str, dict[str, Any]]:
    """Every chapter's answers, tolerances, hints and likely mistakes."""
    files = sorted((datasets.ROOT / "data").glob("*/exercises.toml"))
    return {name: key for f in files for name, key in tomllib.loads(f.read_text("utf-8")).items()}


def _is_rounded(answer: Any, expected: Any) -> bool:
    """Whether the answer is the right one, rounded to two, three or four significant digits."""
    if isinstance(expected, str | int):  # A whole number, such as a year, is right or wrong.
        return False
    short = ([float(f"{x:.{digits}g}") for x in np.ravel(expected)] for digits in (2, 3, 4))
    return any(_matches(answer, values, {}) for values in short)


def _matches(answer: Any, expected: Any, key: dict[str, Any]) -> bool:
    if isinstance(expected, str):
        return str(answer).strip().casefold() == expected.casefold()
    try:
        given, wanted = np.ravel(np.asarray(answer, dtype=float)), np.ravel(expected)
    except (TypeError, ValueError):
        return False
    tolerance = np.asarray(key.get("tolerance", 0))
    return given.shape == wanted.shape and bool((abs(given - wanted) <= tolerance).all())
