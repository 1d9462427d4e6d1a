"""The four tables that the estimators take."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from simkit.errors import InputError
from simkit.readers.text import read_text


def _read(path: str | Path, names: list[str], sex: str | None, **options: Any) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(read_text(path, options.get("encoding"))))
    table = table.rename(columns={v: k for k, v in (options.get("columns") or {}).items()})
    for name in names + ["sex"] * bool(sex):
        if name not in table:
            raise InputError(f"{path}: no column for {name}. Name it with --column {name}=HEADER.")
    if sex:
        table = table[table["sex"].str.lower() == sex.lower()]
    return table[names].reset_index(drop=True)


def read_rates(path: str | Path, **options: Any) -> pd.DataFrame:
    """A yearly series, as the columns year and rate."""
    return _read(path, ["year", "rate"], None, **options)


def read_mortality(
    path: str | Path,
    exposures: str | Path | None = None,
    sex: str | None = None,
    by: Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Deaths and exposures by year and age."""
    keys = [*by, "year", "age"]
    if exposures is None:
        return _read(path, [*keys, "deaths", "exposure"], sex, **options)
    deaths = _read(path, [*keys, "deaths"], sex, **options)
    return deaths.merge(_read(exposures, [*keys, "exposure"], sex, **options), on=keys)


def read_survey(path: str | Path, **options: Any) -> pd.DataFrame:
    """Survey counts by year, age and state."""
    return _read(path, ["year", "age", "state", "count"], None, **options)


def read_population(path: str | Path, **options: Any) -> pd.DataFrame:
    """Population by year and age."""
    return _read(path, ["year", "age", "population"], None, **options)
