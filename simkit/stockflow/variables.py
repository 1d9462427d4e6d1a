"""What a model knows about one variable, and how values for it are checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy

from simkit.errors import InputError, unknown
from simkit.stockflow.operators import Dimension


@dataclass(frozen=True, eq=False)
class Variable:
    """A parameter, lookup, auxiliary, flow or stock."""

    name: str
    kind: str
    symbol: str  # LaTeX
    unit: str
    doc: str
    over: tuple[Dimension, ...] | None  # None: whichever dimensions the equation has
    origin: tuple[str, int]  # the file and line that define it
    value: np.ndarray | None = None  # a parameter's value, a lookup's table, a stock's start
    equation: sympy.Expr | None = None  # also a lookup's input, or a stock's computed start
    points: np.ndarray | None = None  # where a lookup's table is given
    table_of: str | None = None  # the lookup whose table this one shares
    source: str | None = None  # the stock that a flow drains
    target: str | None = None  # the stock that a flow fills
    ageing: tuple[Dimension, sympy.Expr] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `value`."""
        sizes = tuple(len(dimension.labels) for dimension in self.over or ())
        return sizes if self.points is None else (*sizes, len(self.points))


def default_symbol(name: str) -> str:
    """The LaTeX for a variable that is given none: its name, upright."""
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def with_value(variable: Variable, value: Any) -> Variable:
    """Copy a variable with a new value: one number, a full array, or a mapping by label.

    A lookup also takes `{"points": ..., "values": ...}`, which replaces its whole table.
    """
    if variable.kind == "lookup" and isinstance(value, Mapping) and "values" in value:
        for key in value.keys() - {"points", "values"}:
            raise unknown("setting", key, ["points", "values"], variable.name)
        if "points" in value:
            points = numbers(value["points"], variable.name)
            if points.ndim != 1 or len(points) < 2 or (np.diff(points) <= 0).any():
                raise InputError(f"{variable.name}: give two or more points, in rising order.")
            variable = replace(variable, points=points, value=None)
        value = value["values"]
    array = np.full(variable.shape, np.nan) if variable.value is None else variable.value.copy()
    _fill(array, value, variable.over or (), variable.name)
    if np.isnan(array).any():
        raise InputError(f"{variable.name}: some labels have no value. Give one for each.")
    array.flags.writeable = False
    return replace(variable, value=array)


def numbers(value: Any, place: str) -> np.ndarray:
    """Turn a number, or nested lists of them, into a finite array of floats."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{place}: the rows differ in length. Make them equal.") from None
    # NumPy would turn a True among numbers into 1.
    truths = isinstance(value, list) and bool in map(type, np.array(value, object).ravel())
    if truths or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{place}: {str(value)[:60]!r} is not a finite number. Give numbers only.")
    return array.astype(float)


def _has_labels(value: Any, dimension: Dimension) -> bool:
    """Whether this is a pandas object whose index must not be ignored."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return False
    return value.index.dtype.kind not in "iu" or set(map(str, value.index)) <= set(dimension.labels)


def _fill(array: np.ndarray, value: Any, over: tuple[Dimension, ...], place: str) -> None:
    if over and _has_labels(value, over[0]):
        if value.index.has_duplicates:
            raise InputError(f"{place}: a label is there twice. Give each once.")
        value = dict(value.iterrows() if isinstance(value, pd.DataFrame) else value.items())
    if isinstance(value, Mapping):
        if not over:
            raise InputError(f"{place}: this has no labels to choose from. Give numbers only.")
        labels = over[0].labels
        for label, part in value.items():
            label = str(label)
            if label not in labels:
                raise unknown(over[0].name, label, labels, place)
            _fill(array[labels.index(label), ...], part, over[1:], f"{place}[{label}]")
        return
    given = numbers(value, place)
    if given.shape not in ((), array.shape):
        axes = [dimension.name for dimension in over] + ["point"] * (array.ndim - len(over))
        wanted = f", or {_size(array.shape)} (by {' and '.join(axes)})" if axes else ""
        raise InputError(
            f"{place}: wrong shape, {_size(given.shape)} values. Give one number{wanted}."
        )
    array[...] = given


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
