"""Show SymPy equations beside the source lines that define them, read at run time."""

import ast
import inspect
import linecache
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd
import sympy

from simkit.book.latex import variable_equation, variable_symbol
from simkit.book.page import escape, show, table
from simkit.errors import unknown
from simkit.stockflow.model import Model
from simkit.stockflow.variables import Variable


def equation(*expressions: sympy.Basic, number: str = "", code: Any = None) -> None:
    """Show equations under the paper's `number`, with the source of the function `code`."""
    maths = [_display(sympy.latex(expression)) for expression in expressions]
    show(_label(number), *maths, _fence(_source(code)) if code else "")


def source(*objects: Any) -> None:
    """Show the source of functions or classes."""
    show(_fence("\n\n\n".join(map(_source, objects))))


def define(model: Model, *names: str, number: str = "") -> None:
    """Show the equations of a model's variables, and the statements that define them."""
    variables = select(model, names)
    maths = [variable_equation(model, variable.name) for variable in variables]
    statements = dict.fromkeys(_statement(*variable.origin) for variable in variables)
    code = "\n".join(filter(None, statements))
    show(_label(number), *map(_display, filter(None, maths)), _fence(code) if code else "")


def symbols(about: Model | Mapping[Any, tuple[str, str]], *names: str) -> None:
    """Tabulate a model's variables, or a mapping from symbols to their units and meanings."""
    if isinstance(about, Model):
        rows: list[tuple[str, ...]] = [
            (f"${variable_symbol(about, v.name)}$", v.doc, v.unit, f"`{v.name}`")
            for v in select(about, names)
        ]
        table(pd.DataFrame(rows, columns=["Symbol", "Meaning", "Unit", "In the code"]))
        return
    rows = [
        (f"${key.strip('$') if isinstance(key, str) else sympy.latex(key)}$", meaning, unit)
        for key, (unit, meaning) in about.items()
    ]
    table(pd.DataFrame(rows, columns=["Symbol", "Meaning", "Unit"]))


def select(model: Model, names: tuple[str, ...]) -> list[Variable]:
    """The variables with these names, or all of them."""
    for name in names:
        if name not in model.variables:
            raise unknown("variable", name, model.variables, model.name)
    return [model.variables[name] for name in names or model.variables]


def _label(number: str) -> str:
    several = "s" * bool(re.search(r"–|,| and | to ", str(number)))
    return f"**Equation{several} {escape(number)} of the paper**" if number else ""


def _display(latex: str) -> str:
    return f"$$\n{latex}\n$$"


def _fence(code: str) -> str:
    ticks = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{ticks}python\n{code}\n{ticks}"


def _source(thing: Any) -> str:
    return textwrap.dedent(inspect.getsource(thing)).rstrip()


def _statement(file: str, line: int) -> str:
    """The statement at this line, with the comment above it. Empty if there is no source."""
    lines = linecache.getlines(file)
    try:
        tree = ast.parse("".join(lines))
    except SyntaxError:  # A DYNAMO listing, or a notebook cell with a magic command
        return linecache.getline(file, line).strip()
    spans = [(n.lineno, n.end_lineno or 0) for n in ast.walk(tree) if isinstance(n, ast.stmt)]
    first, last = max((span for span in spans if span[0] <= line <= span[1]), default=(1, 0))
    while first > 1 and lines[first - 2].lstrip().startswith("#"):
        first -= 1
    return textwrap.dedent("".join(lines[first - 1 : last])).rstrip()
