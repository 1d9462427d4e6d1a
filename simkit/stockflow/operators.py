"""Named dimensions, and the three operators that work along one."""

import math
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.symbol import Str

from simkit.errors import InputError, unknown

TIME = sympy.Symbol("time")
DT = sympy.Symbol("dt")


@dataclass(frozen=True)
class Dimension:
    """A way to divide a variable, such as age. `index` is its subscript in equations."""

    name: str
    labels: tuple[str, ...]
    index: str


class Along(sympy.Function):
    """An operation on an expression along a dimension: `args` starts with those two."""

    is_commutative = True

    @property
    def dimension(self) -> str:
        return str(self.args[1].name)


class Total(Along):
    """See `total`."""


class Previous(Along):
    """See `previous`."""


class At(Along):
    """See `at`. The third argument is the label's position."""


def total(expression: Any, *dimensions: Dimension) -> sympy.Expr:
    """The sum over every label of these dimensions."""
    if not dimensions:
        raise InputError("total() needs a dimension to sum over, as in total(people, age).")
    for dimension in dimensions:
        expression = Total(as_expression(expression), _name(dimension))
    return expression


def previous(expression: Any, dimension: Dimension) -> sympy.Expr:
    """The value one label earlier, such as the next younger age band. It is 0 for the first."""
    return Previous(as_expression(expression), _name(dimension))


def at(expression: Any, dimension: Dimension, label: str) -> sympy.Expr:
    """The value at one label."""
    name = _name(dimension)
    if label not in dimension.labels:
        raise unknown(dimension.name, label, dimension.labels)
    return At(as_expression(expression), name, dimension.labels.index(label))


def _name(dimension: Dimension) -> Str:
    if not isinstance(dimension, Dimension):
        raise InputError(f"{dimension!r} is not a dimension. Pass what Model.dimension returned.")
    return Str(dimension.name)


def is_finite(expression: sympy.Expr) -> bool:
    """Whether every constant in an expression is a real number that a float can hold."""
    finite = all(math.isfinite(number) for number in expression.atoms(sympy.Number))
    return finite and not expression.has(sympy.zoo, sympy.I)


def as_expression(value: Any) -> sympy.Expr:
    """Accept a SymPy expression or a number. Text is refused, since SymPy would evaluate it."""
    if isinstance(value, sympy.Expr):
        return value
    if isinstance(value, int):
        return sympy.Integer(value)
    if isinstance(value, float):
        return sympy.Float(value)
    raise InputError(
        f"{value!r} is not an equation. Build one from numbers and the model's symbols."
    )
