"""Draw stock-flow diagrams from a model's definition, and other graphs in the same style."""

import base64
import os
import re
import textwrap

import pygraphviz
import vl_convert
from IPython.display import display

from simkit.book.equations import select
from simkit.stockflow.model import Model
from simkit.stockflow.variables import Variable

FONT = {"fontname": "Liberation Sans", "fontsize": "12"}  # vl-convert carries this font
LOOK = {
    "stock": 'shape=box, style="filled,bold", fillcolor="#DCECF6", color="#0072B2", height=0.55',
    "flow": 'shape=hexagon, style=filled, fillcolor="#FCEFD2", color="#B87F00", margin=0.02',
    "auxiliary": 'shape=box, style=rounded, color="#666666"',
    "lookup": 'shape=plain, fontcolor="#555555"',
    "parameter": 'shape=plain, fontcolor="#555555"',
}
PIPE = 'color="#0072B2", penwidth=2.5, weight=4'
LINK = 'color="#888888", style=dashed, arrowsize=0.7'


def graph(dot: str, *, alt: str) -> None:
    """Draw a graph written in Graphviz's DOT language. `alt` describes it in words."""
    drawing = pygraphviz.AGraph(string=dot)
    defaults = [
        (drawing.graph_attr, {**FONT, "pad": "0.15", "nodesep": "0.25", "ranksep": "0.35"}),
        (drawing.node_attr, {**FONT, "shape": "box", "height": "0.35"}),
        (drawing.edge_attr, {**FONT, "color": "#555555"}),
    ]
    for attributes, values in defaults:
        attributes.update({key: value for key, value in values.items() if not attributes.get(key)})
    svg = _svg(drawing)
    png = base64.b64encode(vl_convert.svg_to_png(svg, scale=2)).decode()
    width = round(int(re.findall(r'width="(\d+)pt"', svg)[0]) * 4 / 3)
    # The layout depends on the machine's fonts, so nbval compares the text and not the picture.
    about = {"image/png": {"width": width}, "alt": alt}
    display({"image/png": png, "text/plain": f"{alt}\n{dot}"}, raw=True, metadata=about)


def diagram(model: Model, *names: str, alt: str = "") -> None:
    """Draw these variables, or all: stocks as boxes, flows on thick arrows, the rest dashed."""
    variables = select(model, names)
    node = {variable.name: f"n{number}" for number, variable in enumerate(variables)}
    lines = []
    for variable in variables:
        label = r"\n".join(
            textwrap.wrap(variable.name.replace("_", " "), 12, break_long_words=False)
        )
        lines.append(f'{node[variable.name]} [label="{label}", {LOOK[variable.kind]}]')
        if variable.kind == "flow":
            lines += _pipes(variable, node)
        if variable.equation is not None and variable.kind != "stock":
            # A flow's dependence on the stock that it drains goes without saying.
            causes = {symbol.name for symbol in variable.equation.free_symbols} - {variable.source}
            for cause in sorted(causes & node.keys()):
                lines.append(f"{node[cause]} -> {node[variable.name]} [{LINK}]")
    alt = alt or f"Stock-flow diagram of {', '.join(node)}."
    graph("digraph {\n" + "\n".join(lines) + "\n}", alt=alt)


def _pipes(flow: Variable, node: dict[str, str]) -> list[str]:
    """The arrows into and out of a flow. An end outside the diagram is a small circle."""
    valve = node[flow.name]
    start, end = node.get(flow.source or "", f"{valve}a"), node.get(flow.target or "", f"{valve}b")
    outside = [name for name in (start, end) if name not in node.values()]
    return [
        *(f'{name} [shape=circle, label="", height=0.14, color="#0072B2"]' for name in outside),
        f"{start} -> {valve} [{PIPE}, arrowhead=none]",
        f"{valve} -> {end} [{PIPE}]",
    ]


def _svg(drawing: pygraphviz.AGraph) -> str:
    # Graphviz's font library writes remarks on the machine's set-up straight to standard error.
    stderr = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            return drawing.draw(
                format="svg", prog=drawing.graph_attr.get("layout") or "dot"
            ).decode()
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
