"""Turn a chart into a notebook's output or a file. Neither needs a network."""

import base64
import html
import json
from typing import Any

import altair as alt
import vl_convert

# JupyterLab knows this label, and draws the later versions of Vega-Lite under it too.
VEGA_LITE = "application/vnd.vegalite.v5+json"
DIGITS = 4  # significant, so that the last bits of another processor do not change an output


def enable_renderer() -> None:
    """Make Altair's notebook output repeatable: the chart, a picture of it, and its words."""
    alt.data_transformers.disable_max_rows()
    alt.renderers.register("simkit", _outputs)
    alt.renderers.enable("simkit")


def chart_file(chart: Any, suffix: str) -> bytes:
    """The content of a .json, .html, .svg, .png or .pdf file."""
    spec = chart.to_dict()
    if suffix == ".json":
        return json.dumps(spec, ensure_ascii=False).encode()
    if suffix == ".html":
        return (
            f'<!doctype html>\n<meta charset="utf-8">\n<title>{html.escape(title(spec))}</title>\n'
            f'<div id="chart"></div>\n<script>{vega_script()}</script>\n'
            f'<script>vegaEmbed("#chart", {script_json(spec)}, {{actions: false}})</script>\n'
        ).encode()
    if suffix == ".svg":
        return vl_convert.vegalite_to_svg(_still(spec)).encode()
    if suffix == ".png":
        return vl_convert.vegalite_to_png(_still(spec), scale=2)
    return vl_convert.vegalite_to_pdf(_still(spec))


def title(spec: dict[str, Any]) -> str:
    """A chart's title on one line."""
    text = spec.get("title", "")
    text = text["text"] if isinstance(text, dict) else text
    return " ".join(text) if isinstance(text, list) else text


def script_json(value: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def vega_script() -> str:
    """Vega, Vega-Lite and vega-embed, in a function: their global `_` clashes with the theme's."""
    return f"(function () {{\n{vl_convert.javascript_bundle()}\n}})();"  # type: ignore[call-arg]


def _still(spec: dict[str, Any]) -> dict[str, Any]:
    """A picture has no controls, so it says how they were set."""
    controls = [p for p in spec.get("params", []) if "name" in p.get("bind", {})]
    if not controls or not isinstance(spec.get("title"), list):
        return spec
    values = (f"{p['value']:g}" if isinstance(p["value"], float) else p["value"] for p in controls)
    settings = "; ".join(f"{p['bind']['name']}: {v}" for p, v in zip(controls, values, strict=True))
    return spec | {"title": {"text": spec["title"], "subtitle": settings}}


def _outputs(spec: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    # Altair names data after a hash of its unrounded values, so it is renamed here.
    datasets = spec.pop("datasets", {})
    packed: dict[str, str] = {}
    text = json.dumps(spec)
    for name in sorted(datasets, key=text.find):
        rows = [{key: _rounded(cell) for key, cell in row.items()} for row in datasets[name]]
        # One string a table keeps a saved notebook short.
        text = text.replace(name, packed.setdefault(script_json(rows), f"table-{len(packed)}"))
    spec = json.loads(text) | {"datasets": {name: rows for rows, name in packed.items()}}
    png = vl_convert.vegalite_to_png(_still(spec), scale=1.5)
    words = f"Chart: {title(spec)}. {spec.get('description', '')}"
    outputs = {VEGA_LITE: spec, "image/png": base64.b64encode(png).decode(), "text/plain": words}
    return outputs, {"image/png": {"width": int.from_bytes(png[16:20]) * 2 // 3}}


def _rounded(cell: Any) -> Any:
    if not isinstance(cell, float):
        return cell
    # The first rounding clears the noise from a tie such as 2.5, and from a zero.
    cell = float(f"{round(cell, 12):.10g}")
    return round(cell) if abs(cell) >= 10**DIGITS else float(f"{cell:z.{DIGITS + (cell > 1e3)}g}")
