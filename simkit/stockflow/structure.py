"""Check a model's equations, and work out their order and their dimensions."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import sympy

from simkit.errors import InputError, unknown
from simkit.stockflow.operators import DT, TIME, Along, Dimension, Previous, is_finite, previous
from simkit.stockflow.variables import Variable

FUNCTIONS = (
    *(sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.Abs, sympy.floor),
    *(sympy.Min, sympy.Max, sympy.Piecewise, Along),
)


@dataclass(frozen=True)
class Structure:
    """Everything about a model that does not depend on its values."""

    variables: Mapping[str, Variable]
    dimensions: Mapping[str, Dimension]
    over: dict[str, tuple[str, ...]]  # each variable's dimensions, in the model's order
    start: list[str]  # what to work out once, in order, before the first step
    each_step: list[str]  # what to work out at every step, in order
    updates: dict[str, sympy.Expr]  # each stock's value one step later


def analyse(variables: Mapping[str, Variable], dimensions: Mapping[str, Dimension]) -> Structure:
    """Find the structure, or raise an error that names the faulty variable."""
    needs = {name: _needs(variable, variables) for name, variable in variables.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        loop = " -> ".join(error.args[1])
        raise InputError(
            f"Algebraic loop: {loop}. Each needs the one before it at the same instant. "
            "Put a stock with a known initial value in the loop."
        ) from None

    over: dict[str, tuple[str, ...]] = {}
    changing: set[str] = set()
    for name in order:
        variable = variables[name]
        found = _dimensions(variable, over)
        over[name] = tuple(dimension for dimension in dimensions if dimension in found)
        timed = variable.equation is not None and variable.equation.has(TIME)
        if variable.kind == "stock" or timed or changing.intersection(needs[name]):
            changing.add(name)

    stocks = [name for name in variables if variables[name].kind == "stock"]
    at_start = set(stocks) | (variables.keys() - changing)
    for name in reversed(order):
        if name in at_start:
            at_start.update(needs[name])
    return Structure(
        dict(variables),
        dict(dimensions),
        over,
        start=[name for name in order if name in at_start],
        each_step=[name for name in order if name in changing and variables[name].kind != "stock"],
        updates=_updates(variables, over),
    )


def dimensions_of(
    expression: sympy.Basic, over: Mapping[str, tuple[str, ...]], place: str = ""
) -> set[str]:
    """The dimensions that an expression has, given those of each variable."""
    if isinstance(expression, sympy.Symbol):
        return set(over.get(expression.name, ()))
    if isinstance(expression, Along):
        inner = dimensions_of(expression.args[0], over, place)
        if expression.dimension not in inner:
            raise InputError(
                f"{place}: {expression.args[0]} is not divided by {expression.dimension}, so "
                f"{type(expression).__name__.lower()}() cannot work along it. Remove that call."
            )
        return inner if isinstance(expression, Previous) else inner - {expression.dimension}
    return set().union(*(dimensions_of(part, over, place) for part in expression.args))


def _needs(variable: Variable, variables: Mapping[str, Variable]) -> list[str]:
    if variable.ageing is not None:
        _names(variable.ageing[1], variable.name, variables)
    return [] if variable.equation is None else _names(variable.equation, variable.name, variables)


def _names(equation: sympy.Expr, place: str, variables: Mapping[str, Variable]) -> list[str]:
    if not is_finite(equation):
        raise InputError(f"{place}: the equation is not a finite real number. Check its constants.")
    for call in equation.atoms(sympy.Function):
        if isinstance(call, sympy.Piecewise) and call.args[-1].cond != sympy.true:
            raise InputError(f"{place}: Piecewise may have no value. End it with (value, True).")
        if not isinstance(call, FUNCTIONS):
            allowed = ", ".join(function.__name__ for function in FUNCTIONS[:-1])
            raise InputError(f"{place}: {type(call).__name__} is not supported. Use {allowed}.")
    names = sorted({symbol.name for symbol in equation.free_symbols} - {TIME.name, DT.name})
    for name in names:
        if name not in variables:
            raise unknown("variable", name, variables, place)
    return names


def _dimensions(variable: Variable, over: Mapping[str, tuple[str, ...]]) -> set[str]:
    declared = {dimension.name for dimension in variable.over or ()}
    if variable.equation is None:
        return declared
    found = dimensions_of(variable.equation, over, variable.name)
    if variable.over is None or variable.kind == "lookup" or found <= declared:
        return found | declared
    extra = " and ".join(sorted(found - declared))
    raise InputError(
        f"{variable.name}: wrong shape. Its equation is divided by {extra}, but it is not. "
        "Add that to `over`, or sum with total()."
    )


def _updates(
    variables: Mapping[str, Variable], over: Mapping[str, tuple[str, ...]]
) -> dict[str, sympy.Expr]:
    terms: dict[str, list[sympy.Expr]] = {n: [] for n, v in variables.items() if v.kind == "stock"}
    for flow in variables.values():
        for stock, sign in ((flow.target, 1), (flow.source, -1)):
            if stock is None:
                continue
            if stock not in terms:
                raise unknown("stock", stock, terms, flow.name)
            if over[stock] != over[flow.name]:
                raise InputError(
                    f"{flow.name}: wrong shape. It is divided by {list(over[flow.name])} and its "
                    f"stock {stock} by {list(over[stock])}. Use `over` or total() to match them."
                )
            terms[stock].append(sign * sympy.Symbol(flow.name))

    # Terms stay in the order in which they were written, on the page and in the code.
    updates = {}
    for name, flows in terms.items():
        level, ageing = sympy.Symbol(name), variables[name].ageing
        parts = [level]
        if ageing is not None:
            dimension, rate = ageing
            if not dimensions_of(rate, over, name) | {dimension.name} <= set(over[name]):
                raise InputError(f"{name}: wrong shape. Add its ageing's dimensions to `over`.")
            staying = sympy.Mul(1 - DT * rate, level, evaluate=False)
            parts = [staying, DT * previous(rate * level, dimension)]
        if flows:
            parts.append(sympy.Mul(DT, sympy.Add(*flows, evaluate=False), evaluate=False))
        updates[name] = sympy.Add(*parts, evaluate=False)
    return updates
