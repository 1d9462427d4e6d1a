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
    else:
        slips = [slip for slip in key["mistakes"] if _matches(answer, slip["answer"], key)]
        print("Not right yet. Hint:", (slips[0] if slips else key)["hint"])


def exercises() -> dict[str, dict[str, Any]]:
    """Every chapter's answers, tolerances, hints and likely mistakes."""
    files = sorted((datasets.ROOT / "data").glob("*/exercises.toml"))
    return {name: key for f in files for name, key in tomllib.loads(f.read_text("utf-8")).items()}


def _matches(answer: Any, expected: Any, key: dict[str, Any]) -> bool:
    if isinstance(expected, str):
        return str(answer).strip().casefold() == expected.casefold()
    try:
        given, wanted = np.ravel(np.asarray(answer, dtype=float)), np.ravel(expected)
    except (TypeError, ValueError):
        return False
    tolerance = np.asarray(key.get("tolerance", 0))
    return given.shape == wanted.shape and bool((abs(given - wanted) <= tolerance).all())
