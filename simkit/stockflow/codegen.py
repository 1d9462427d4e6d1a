"""Write a model's equations as NumPy code.

Every array has one axis for each of the model's dimensions and a last one for the batch, of
length 1 where the variable does not vary. So NumPy's broadcasting matches dimensions by name.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter

from simkit.stockflow.operators import DT, TIME, Along
from simkit.stockflow.structure import Structure

# Takes the times, the step and the inputs. Yields every variable's array at each time.
Program = Callable[[np.ndarray, np.float64, list[Any]], Iterator[tuple[np.ndarray, ...]]]


def compile_program(structure: Structure) -> Program:
    """Compile the code. Variables get numbered slots, so no name or label is ever executed."""
    slots = {name: f"v{number}" for number, name in enumerate(structure.variables)}
    scope: dict[str, Any] = {"numpy": np, "lookup": lookup, "previous": previous, "spread": spread}
    exec(write_code(structure, slots), scope)
    return scope["steps"]


def write_code(structure: Structure, names: Mapping[str, str]) -> str:
    """The source of the function `steps`, in which each variable is called by `names`."""
    printer = _Printer(structure, names)
    given = [name for name, variable in structure.variables.items() if variable.value is not None]
    inputs = {name: f"inputs[{number}]" for number, name in enumerate(given)}

    def assign(name: str) -> str:
        variable = structure.variables[name]
        if variable.equation is None:
            return f"{names[name]} = {inputs[name]}"
        code = printer.doprint(variable.equation)
        if variable.kind == "lookup":
            code = f"lookup({code}, *{inputs[variable.table_of or name]})"
        elif variable.over or not variable.equation.free_symbols - {TIME, DT}:
            code = f"spread({code}, {layout(structure, name)})"
        return f"{names[name]} = {code}"

    lines = ["def steps(times, dt, inputs):", "    time = times[0]"]
    lines += [f"    {assign(name)}" for name in structure.start]
    lines += ["    for time in times:"]
    lines += [f"        {assign(name)}" for name in structure.each_step]
    lines += [f"        yield [{', '.join(names.values())}]"]
    if structure.updates:
        lines += [f"        [{', '.join(names[name] for name in structure.updates)}] = ["]
        lines += [f"            {printer.doprint(new)}," for new in structure.updates.values()]
        lines += ["        ]"]
    return "\n".join(lines)


def layout(structure: Structure, name: str) -> tuple[int, ...]:
    """The shape of a variable's array in a single run."""
    over = structure.over[name]
    return (*(len(d.labels) if d.name in over else 1 for d in structure.dimensions.values()), 1)


def spread(value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Repeat a value along the dimensions that it lacks."""
    return value + np.zeros(shape)


def previous(value: np.ndarray, axis: int) -> np.ndarray:
    """Shift along an axis by one label, with zeros entering."""
    shifted = np.zeros_like(value)
    shifted.swapaxes(0, axis)[1:] = value.swapaxes(0, axis)[:-1]
    return shifted


def lookup(x: Any, points: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Interpolate in a table whose first axis runs over `points`, holding its end values."""
    i = points[1:-1].searchsorted(x, side="right")
    if i.ndim == 0:  # The usual case: one time for every label and run
        x = min(max(x, points[0]), points[-1])
        if x == points[i]:
            return table[i]
        low, high = table[i], table[i + 1]
    else:
        x = x.clip(points[0], points[-1])
        low, high = (np.take_along_axis(table, j[None], axis=0)[0] for j in (i, i + 1))
    return low + (high - low) * (x - points[i]) / (points[i + 1] - points[i])


class _Printer(NumPyPrinter):
    def __init__(self, structure: Structure, names: Mapping[str, str]) -> None:
        super().__init__({"order": "none"})
        self.names = {TIME.name: "time", DT.name: "dt", **names}
        self.axes = list(structure.dimensions)

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol.name]

    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number)).replace("inf", "numpy.inf")

    def _print_Total(self, call: Along) -> str:
        return (
            f"({self._print(call.args[0])}).sum({self.axes.index(call.dimension)}, keepdims=True)"
        )

    def _print_Previous(self, call: Along) -> str:
        return f"previous({self._print(call.args[0])}, {self.axes.index(call.dimension)})"

    def _print_At(self, call: Along) -> str:
        axis = self.axes.index(call.dimension)
        return f"({self._print(call.args[0])}).take([{call.args[2]}], {axis})"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        code = self._print(cases.args[-1].expr)
        for value, condition in reversed(cases.args[:-1]):
            code = f"numpy.where({self._print(condition)}, {self._print(value)}, {code})"
        return code

    def _pairwise(self, call: sympy.Basic) -> str:
        names = {"Min": "minimum", "Max": "maximum", "And": "logical_and", "Or": "logical_or"}
        code, *rest = map(self._print, call.args)
        for part in rest:
            code = f"numpy.{names[type(call).__name__]}({code}, {part})"
        return code

    _print_Min = _print_Max = _print_And = _print_Or = _pairwise
