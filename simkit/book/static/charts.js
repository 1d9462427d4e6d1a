// Draws each chart to fit its column and the colour mode, and again when either changes.

const DARK = {
  axis: { labelColor: "#ced6dd", titleColor: "#ced6dd", gridColor: "#48566b" },
  legend: { labelColor: "#ced6dd", titleColor: "#ced6dd" },
  header: { labelColor: "#ced6dd", titleColor: "#ced6dd" },
  text: { color: "#ced6dd" },
};

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  const dark = document.documentElement.dataset.theme === "dark";
  const width = figure.clientWidth || figure.closest("article").clientWidth - 40;
  const state = `${width} ${dark}`;
  if (figure.dataset.drawn === state) return;

  let text = figure.querySelector("script").textContent;
  // The theme's blue and grey are too dim on black.
  if (dark) text = text.replaceAll("#0072B2", "#2F8FD8").replaceAll("#777777", "#B5B5B5");
  const spec = JSON.parse(text);
  spec.background = "transparent";
  if (spec.layer || spec.mark) {
    spec.width = width - 12;
    spec.autosize = { type: "fit-x", contains: "padding" };
  }
  const config = (spec.config ??= {});
  const narrow = width < 500;
  config.legend = { ...config.legend, columns: legendColumns(spec, width) };
  config.axisX = { ...config.axisX, tickCount: narrow ? 5 : 10 };
  config.axisY = { ...config.axisY, labelLimit: narrow ? 150 : 280 };
  if (dark) for (const part in DARK) config[part] = { ...config[part], ...DARK[part] };
  // A reader's choices outlast a redraw.
  for (const param of figure.view ? (spec.params ?? []) : []) {
    if (param.bind && !param.select) param.value = figure.view.signal(param.name);
  }

  figure.view?.finalize();
  const bind = figure.querySelector(".controls");
  bind.replaceChildren();
  const tooltip = { theme: dark ? "dark" : "light" };
  const options = { actions: false, renderer: "svg", bind, tooltip };
  figure.view = (await vegaEmbed(plot, spec, options)).view;
  figure.dataset.drawn = state;
}

// As many columns as the longest label of the legend leaves room for.
function legendColumns(spec, width) {
  let longest = 0;
  for (const layer of spec.layer ?? [spec]) {
    const colour = layer.encoding?.color;
    const rows = spec.datasets?.[(layer.data ?? spec.data)?.name];
    if (colour?.type !== "nominal" || !rows) continue;
    const field = colour.field.replaceAll("\\", "");
    for (const row of JSON.parse(rows)) longest = Math.max(longest, String(row[field]).length);
  }
  return Math.max(1, Math.floor((width - 70) / (30 + 6.3 * longest)));
}

let queue = Promise.resolve();
function redraw(figure) {
  queue = queue.then(() => draw(figure)).catch((error) => console.error(error));
}

const figures = document.querySelectorAll("figure.chart");
const sizes = new ResizeObserver((entries) => entries.forEach((entry) => redraw(entry.target)));
figures.forEach((figure) => (redraw(figure), sizes.observe(figure)));
new MutationObserver(() => figures.forEach(redraw)).observe(document.documentElement, {
  attributeFilter: ["data-theme"],
});
