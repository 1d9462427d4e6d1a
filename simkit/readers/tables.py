"""The four tables that the estimators take. docs/tables.md lists the forms that are read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simkit.errors import InputError
from simkit.readers import source, words
from simkit.readers.headings import Layout, listing
from simkit.readers.mortality import KEYS, Part, choose_quantities, deaths_and_exposure
from simkit.readers.numbers import is_number
from simkit.readers.records import check_ages, leave_out
from simkit.readers.source import Options
from simkit.readers.text import notice


def read_rates(path: str | Path, **options: Any) -> pd.DataFrame:
    """A yearly series, as the columns year and rate, in the file's own unit.

    The options are `columns`, `where`, `encoding`, `decimal`, `dash` and `sheet`.
    """
    return _read_one(path, ["year"], "rate", Options(**options))


def read_survey(path: str | Path, **options: Any) -> pd.DataFrame:
    """Survey counts, as year, age, state and count, with the states in the file's order.

    A file by sex gives a sex column too. The options are those of `read_rates`.
    """
    return _read_one(path, [*KEYS, "state"], "count", Options(**options))


def read_population(path: str | Path, **options: Any) -> pd.DataFrame:
    """Population, as year, age and population.

    A file by sex gives a sex column too. The options are those of `read_rates`.
    """
    return _read_one(path, KEYS, "population", Options(**options))


def read_mortality(
    path: str | Path,
    exposures: str | Path | None = None,
    *,
    sex: str | None = None,
    by: Sequence[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Deaths and exposures, as year, age, deaths and exposure, after any grouping columns.

    One file or two must give two of deaths, exposures and death rates. `sex` keeps one sex. With
    `by`, even an empty one, only the columns that it names may tell groups apart. The other
    options are those of `read_rates`.
    """
    given = Options(**options)
    by = [by] if isinstance(by, str) else by
    where = {**(given.where or {}), **({"sex": sex} if sex else {})}
    layouts = [source.open_table(path, KEYS, ["deaths", "rate", "exposure"], given)]
    if exposures is not None:
        layouts.append(source.open_table(exposures, KEYS, ["exposure", "rate", "deaths"], given))
    first = layouts[0]
    for role, header in given.headers.items():
        if not any(source.has_heading(layout, header) for layout in layouts):
            raise first.lacks(role, f"no heading is {header!r}, so ")
    for header in [*where, *(by or ())]:
        if not any(source.label_name(layout, header) for layout in layouts):
            raise source.no_label(first, header)
    spellings = {source.label_name(first, header) or header: header for header in by or ()}
    shared = first.labels.keys() & layouts[-1].labels.keys()

    parts = []
    for layout, wanted in zip(layouts, choose_quantities(layouts), strict=True):
        _mention_unused(layout, where)
        records, notes = source.read_records(layout, wanted, KEYS, where)
        if exposures is None and len(held := set(records["quantity"].unique())) == 1:
            absent = "deaths" if "exposure" in held else "exposure"
            lead = f"{absent.rstrip('s')}s are missing: "
            raise first.lacks(absent, lead, ", or give two files, of deaths and then of exposures")
        records = source.with_values(layout, records, notes, given)
        check_ages(layout, records)
        records, groups = source.grouped(layout, records, KEYS, spellings, shared)
        records = source.without_totals(layout, records, groups)
        parts += [Part(layout, str(q), rows, groups) for q, rows in records.groupby("quantity")]
    part, table = deaths_and_exposure(parts)

    groups = part.groups
    for name in spellings.keys() - set(table):
        raise source.no_label(part.layout, name)
    if by is not None:
        _one_group(first, table, groups, list(spellings), offer_by=True)
    # A label that goes with the groups, such as an area's code beside its name, is kept too.
    names = [
        name
        for name in source.labels_of(part.records)
        if name in ("sex", *spellings)
        or (source.follows(table, name, groups) and not source.follows(table, name, []))
        if name not in KEYS
    ]
    return _plain(table, [*names, *KEYS], ["deaths", "exposure"]).rename(columns=spellings)


def _read_one(path: str | Path, keys: Sequence[str], name: str, options: Options) -> pd.DataFrame:
    """A table of one quantity for one group."""
    quantity = source.ROLES[name]
    layout = source.open_table(path, keys, [quantity], options)
    # A survey and its population take the same options, and some will suit only one of them.
    for role, header in options.headers.items():
        if role in (*keys, quantity) and not source.has_heading(layout, header):
            if role not in keys or name == "rate":
                raise layout.lacks(role if role in keys else name, f"no heading is {header!r}, so ")
            notice(f"{layout.grid.name}: no heading is {header!r}, but the {role} was found.")
    where = options.where or {}
    for header in where if name != "population" else ():
        if not source.label_name(layout, header):
            raise source.no_label(layout, header)
    _mention_unused(layout, where)
    present, about = source.quantities(layout), words.subject(layout.title)
    found = quantity if quantity in present else "count"
    if found not in present:
        raise layout.lacks(name)
    if found != quantity and about not in (None, quantity):
        raise layout.lacks(name, f"its title says that it holds {about}, and ")

    records, notes = source.read_records(layout, {found: name}, keys, where)
    records = source.with_values(layout, records, notes, options)
    records, groups = source.grouped(layout, records, keys)
    unused = [
        label for label in source.labels_of(records) if not source.follows(records, label, groups)
    ]
    unused = [label for label in unused if label not in keys and is_number(records[label].iloc[0])]
    if unused and found == "count" and quantity not in options.headers:
        notice(
            f"{layout.grid.name}: the numbers under {listing(unused)} are not used. If they are"
            f" the {name}, say so with --column {name}=HEADER."
        )
    # The transition model matches and adds up the sexes itself.
    sexes = ["sex"] if "sex" in records and "age" in keys else []
    _one_group(layout, records, groups, sexes)
    if "age" in keys:  # The oldest group may change from year to year.
        for _, rows in records.dropna(subset="_value").groupby("year"):
            check_ages(layout, rows)
    empty = records["_value"].isna().groupby(records["year"]).transform("all").to_numpy()
    years = listing(records["year"][empty])
    records = leave_out(layout, records, empty, f"of years with no numbers: {years}")
    return _plain(records.rename(columns={"_value": name}), [*sexes, *keys], [name])


def _mention_unused(layout: Layout, where: Mapping[str, object]) -> None:
    for header, value in where.items():
        if not source.label_name(layout, header):
            notice(f"{layout.grid.name}: it has no {header}, so all of it is taken as {value}.")


def _one_group(
    layout: Layout, table: pd.DataFrame, groups: list[str], by: list[str], offer_by: bool = False
) -> None:
    """Refuse a table that still holds several groups once it is split `by` those labels."""
    for name in groups:
        if source.follows(table, name, by):
            continue
        labels = table[name].unique()
        choice = f"--sex {labels[0]}" if name == "sex" and offer_by else None
        choice = choice or "--where " + _typed(f"{name}={labels[0]}")
        raise InputError(
            f"{layout.grid.name}: it has more than one {name} ({listing(labels)}). Choose one, as"
            f" in {choice}{f', or fit each with --by {_typed(name)}' if offer_by else ''}."
        )


def _typed(text: str) -> str:
    return f'"{text}"' if " " in text else text


def _plain(table: pd.DataFrame, labels: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """Ordinary columns, sorted by group, year and age. A survey keeps the file's order."""
    columns, order = {}, []
    for name in labels:
        column = table[name].cat.remove_unused_categories()
        names = list(column.cat.categories)
        whole = name == "year" or (name == "age" and all(text.isdigit() for text in names))
        columns[name] = pd.Index(names).astype("int64" if whole else "str").take(column.cat.codes)
        rank: Any = {"year": int, "sex": str, "age": lambda text: words.span(text)[0]}.get(name)
        order.append(
            np.array([rank(text) for text in names]).argsort().argsort()[column.cat.codes]
            if rank
            else pd.factorize(column)[0]
        )
    result = pd.DataFrame(columns | {name: table[name].to_numpy(float) for name in values})
    if "state" in labels and "count" in values:
        return result
    return result.take(np.lexsort(order[::-1])).reset_index(drop=True)
