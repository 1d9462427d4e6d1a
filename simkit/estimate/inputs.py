"""Checks of the inputs that the estimators have in common."""

import re
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from simkit.errors import InputError, listing

OLDEST, LAST_YEAR, LARGEST_COUNT = 200, 9999, 1e15
AGE_LABEL = re.compile(r"(\d{1,3})(?:\.0)?\s*(?:(\+)|[-–]\s*(\d{1,3})?)?")

Years = str | Iterable[int]


def column(table: pd.DataFrame, name: str, owner: str = "table") -> pd.Series:
    """The one column with this name."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Give a DataFrame with a column '{name}', not a {type(table).__name__}.")
    if list(table.columns).count(name) != 1:
        found = listing(table.columns, 20)
        raise InputError(f"The {owner} needs one column named '{name}'. Its columns are: {found}.")
    return table[name]


def age_band(age: object) -> tuple[int, int]:
    """The first and last age of 60, "60-64" or "90+". An open band ends at OLDEST."""
    if isinstance(age, int) and 0 <= age <= OLDEST:
        return age, age
    if found := AGE_LABEL.fullmatch(str(age).strip()):
        first = int(found[1])
        last = OLDEST if found[0][-1] in "+-–" else int(found[3] or first)
        if first <= last <= OLDEST:
            return first, last
    raise InputError(
        f"'{age}' is not an age. Give a whole number up to {OLDEST} or a band such as 60-64 or"
        " 90+, and remove rows for totals and unknown ages."
    )


def whole_number(name: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, int | np.integer) or not lowest <= int(value) <= highest:
        raise InputError(f"{name} is {value!r}. Give a whole number from {lowest} to {highest:,}.")


def check_level(level: object) -> None:
    if not isinstance(level, Real) or not 0.5 <= float(level) <= 0.9999:
        raise InputError(f"The level is {level!r}. Give one from 0.5 to 0.9999, such as 0.95.")


def whole_year(value: object, place: str) -> int:
    if isinstance(value, Real) and 0 <= float(value) <= LAST_YEAR and float(value).is_integer():
        return int(float(value))
    shown = "an empty cell" if value is None or value != value else f"{value!s:.40}"
    raise InputError(f"{place}: {shown} is not a year. Use whole years, such as 1956.")


def parse_years(years: Years) -> list[int]:
    """Sorted years from a list, or from text such as '1931,1956-1962' or '1956-62'."""
    if not isinstance(years, str):
        listed = years if isinstance(years, Iterable) else [years]
        return sorted({whole_year(year, "years") for year in listed})
    found: set[int] = set()
    for part in years.split(","):
        match = re.fullmatch(r"(\d{1,4})(?:\s*[-–~～:]\s*(\d{1,4}))?", part.strip())
        if not match:
            raise InputError(f"Cannot read the years {years!r:.60}. Write them as 1931,1956-1962.")
        first, last = match[1], match[2] or match[1]
        last = first[: max(len(first) - len(last), 0)] + last
        if int(last) < int(first):
            raise InputError(
                f"The years {part.strip()} run backwards. Write both in full, the earlier first."
            )
        found.update(range(int(first), int(last) + 1))
    return sorted(found)
