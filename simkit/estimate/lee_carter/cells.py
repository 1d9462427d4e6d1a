"""Check a tidy table of deaths and exposures, and lay it out by age and year."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from simkit.errors import InputError, listing, unknown
from simkit.estimate.inputs import LARGEST_COUNT, LAST_YEAR, age_band, column

COLUMNS = ("year", "age", "deaths", "exposure")

Span = tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class Cells:
    """Matrices with a row an age and a column a year. A cell left out has zero in both."""

    ages: np.ndarray  # youngest first: whole numbers, or labels such as "1-4" and "90+"
    years: np.ndarray
    deaths: np.ndarray
    exposure: np.ndarray


def named(noun: str, values: Iterable[object]) -> str:
    """Name ages or years in a message: 'age 7', 'ages 5, 10'."""
    names = list(values)
    return f"{noun}{'s' * (len(names) > 1)} {listing(names, most=len(names))}"


def numbers(table: pd.DataFrame, name: str) -> np.ndarray:
    """One column as floats. A year must be whole; a count may be fractional or missing."""
    given = column(table, name)
    numeric = given if given.dtype.kind in "iuf" else pd.to_numeric(given, errors="coerce")
    values = numeric.to_numpy(dtype=float, na_value=np.nan)
    if name == "year":
        good = (values >= 0) & (values <= LAST_YEAR) & (values == np.floor(values))
        remedy = "Give a calendar year, such as 2010."
    else:
        good = (values >= 0) & (values <= LARGEST_COUNT) | pd.isna(given.array)
        remedy = f"Give a number from 0 to {LARGEST_COUNT:g}, or leave the cell empty."
    if not good.all():
        row = int(good.argmin())
        cell = table.iloc[row : row + 1].filter(["age", "year"]).astype(str)
        place = ", ".join(f"{key} {label.item()}" for key, label in cell.items())
        raise InputError(f"At {place}: {name} is '{given.iloc[row]}'. {remedy}")
    return values


def first_ages(ages: np.ndarray) -> np.ndarray:
    return np.array([age_band(age)[0] for age in ages.tolist()], dtype=int)


def gaps(ages: np.ndarray) -> list[object]:
    """The bands after which one is missing."""
    first, last = np.array([age_band(age) for age in ages.tolist()]).T
    if (first < last).any():
        return list(ages[:-1][first[1:] > last[:-1] + 1])
    # Among plain numbers, a gap shows as a step that is longer than those on both sides.
    steps = np.r_[np.inf, np.diff(first), np.inf]
    return list(ages[:-1][(steps[1:-1] > steps[:-2]) & (steps[1:-1] > steps[2:])])


def select(
    table: pd.DataFrame, sex: str | None, ages: Span = None, years: Span = None
) -> pd.DataFrame:
    """The rows of one sex, of the age bands that start within `ages`, and of `years`."""
    if sex is not None:
        sexes = column(table, "sex").astype(str)
        chosen = sexes.str.lower() == str(sex).lower()
        if not chosen.any():
            raise unknown("sex", sex, sexes.dropna().unique())
        table = table[chosen]
    for name, span in (("year", years), ("age", ages)):
        if span is None or column(table, name).empty:
            continue
        if np.asarray(span, object).shape != (2,) or np.asarray(span).dtype.kind not in "iuf":
            raise InputError(f"{name}s is {span!r}. Give the first and the last, as a pair.")
        if name == "age":
            codes, labels = pd.factorize(table[name].to_numpy(), use_na_sentinel=False)
        values = first_ages(labels)[codes] if name == "age" else numbers(table, name)
        table = table[(values >= span[0]) & (values <= span[1])]
        if table.empty:
            raise InputError(
                f"No {name} is in the range {span[0]}-{span[1]}. The table's {name}s run from"
                f" {values.min():g} to {values.max():g}."
            )
    return table


def _age_axis(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ages from the youngest, and each row's position among them."""
    codes, labels = pd.factorize(column(table, "age").to_numpy(), use_na_sentinel=False)
    bands = [age_band(label) for label in labels.tolist()]
    names = dict(sorted(zip(bands, (str(label).strip() for label in labels.tolist()), strict=True)))
    for young, old in pairwise(names):
        if old[0] == young[0] or old[0] < young[1]:  # 45-50 may be followed by 50-54
            raise InputError(
                f"The age bands {names[young]} and {names[old]} overlap. Use one set of bands for"
                " every year: remove subtotals, pool the finer bands, or select fewer ages."
            )
    firsts = np.array([first for first, _ in names], dtype=int)
    single = all(first == last for first, last in names)
    position = np.searchsorted(firsts, [first for first, _ in bands])
    return firsts if single else np.array(list(names.values())), position[codes]


def spread(table: pd.DataFrame, *names: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ages, the years, and an age-by-year matrix of each named column, NaN where absent."""
    ages, x = _age_axis(table)
    t, years = pd.factorize(numbers(table, "year").astype(int), sort=True)
    cell = x * len(years) + t
    repeats = np.bincount(cell, minlength=1)
    if repeats.max() > 1:
        raise _repeated(table[cell == repeats.argmax()], names)
    matrices = np.full((len(names), len(ages), len(years)), np.nan)
    for matrix, name in zip(matrices, names, strict=True):
        matrix.ravel()[cell] = numbers(table, name)
    return ages, years, matrices


def _repeated(rows: pd.DataFrame, names: tuple[str, ...]) -> InputError:
    """Explain several rows for one age and year by the column that tells them apart."""
    fault = f"Age {rows['age'].iloc[0]} in {rows['year'].iloc[0]} has {len(rows)} rows"
    for name, values in rows.astype(str).items():
        if name not in (*COLUMNS, *names) and values.nunique() > 1:
            shown = [str(value) for value in values.unique()]
            option = f"--sex {shown[0]}" if name == "sex" else f"--where {name}={shown[0]}"
            return InputError(
                f"{fault}, which differ in {name} ({listing(shown, 5)})."
                f" Choose one ({option}) or fit each (--by {name})."
                " In Python, select the rows or use fit_groups."
            )
    return InputError(f"{fault}. Keep one row for each age and year.")


def to_cells(table: pd.DataFrame) -> tuple[Cells, list[str]]:
    """The usable cells of a table, and a warning about each kind that was left out."""
    ages, years, (deaths, exposure) = spread(table, "deaths", "exposure")
    missing = np.isnan(deaths + exposure)
    unexposed = (exposure < 1 / LARGEST_COUNT) & ~missing
    usable = ~(missing | unexposed)
    if not usable.any():
        raise InputError("No row has both deaths and a positive exposure. Check those two columns.")

    notes = []
    for cells, fault in ((missing, "missing deaths or exposure"), (unexposed, "no exposure")):
        if cells.any():
            x, t = np.argwhere(cells)[0]
            notes.append(
                f"Left out {cells.sum()} of {cells.size} cells with {fault}"
                f" (the first is age {ages[x]} in {years[t]})."
            )
    if missing.any() and not (deaths == 0).any() and np.nanmin(deaths) < 3:
        notes.append("No cell has zero deaths. If the missing cells had none, enter them as 0.")
    rows, columns = usable.any(axis=1), usable.any(axis=0)
    for noun, empty in (("age", ages[~rows]), ("year", years[~columns])):
        if empty.size:
            notes.append(f"Left out {named(noun, empty)}, with no usable cell.")
    deaths, exposure = (np.where(usable, m, 0.0)[rows][:, columns] for m in (deaths, exposure))
    return Cells(ages[rows], years[columns], deaths, exposure), notes
