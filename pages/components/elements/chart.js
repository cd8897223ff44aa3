// The browser's half of chart.py.

const shared = (window.fitscape ??= { zooms: new Map() });

function loadPlotly(address) {
  shared.library ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: address });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => { shared.library = null; reject(new Error("Plotly did not load")); };
    document.head.append(script);
  });
  return shared.library;
}

// Plotly forgets a zoom when the figure's own range changes, so it is kept here.
function zoomOf(element) {
  const { key, layout } = element.given;
  if (shared.zooms.get(key)?.view !== layout.uirevision) {
    shared.zooms.set(key, { view: layout.uirevision, ranges: {} });
  }
  return shared.zooms.get(key);
}

// A row of maps, each with a title and a colour bar above it, folds to keep each one this wide.
const NARROWEST = 215;

function columnsOf(element) {
  const count = element.given.layout.meta?.reflow;
  if (!count || !element.offsetWidth || element.offsetWidth >= count * NARROWEST) return null;
  return element.offsetWidth >= 2 * NARROWEST ? 2 : 1;
}

function folded(layout, traces, columns) {
  const count = layout.meta.reflow;
  const rows = Math.ceil(count / columns);
  const [cell, between, legend] = [250, 115, columns === 1 ? 60 : 22];
  const inner = rows * cell + (rows - 1) * between;
  layout.margin = { ...layout.margin, t: layout.margin.t + legend, b: 50 };
  layout.height = inner + layout.margin.t + layout.margin.b;
  const bars = {};
  for (let panel = 0; panel < count; panel++) {
    const [number, column] = [panel ? panel + 1 : "", panel % columns];
    const width = columns === 1 ? 1 : 0.48;
    const [left, top] = [column * 0.52, 1 - (Math.floor(panel / columns) * (cell + between)) / inner];
    layout[`xaxis${number}`].domain = [left, left + width];
    Object.assign(layout[`yaxis${number}`], {
      domain: [Math.max(0, top - cell / inner), top],
      showticklabels: !column,
      title: column ? {} : layout.yaxis.title,
    });
    Object.assign(layout.annotations[panel], { x: left + width / 2, y: top });
    bars[`x${number}`] = { x: left, len: width, y: top };
  }
  return traces.map((trace) =>
    trace.colorbar ? { ...trace, colorbar: { ...trace.colorbar, ...bars[trace.xaxis] } } : trace,
  );
}

function draw(element) {
  const layout = structuredClone(element.given.layout);
  element.columns = columnsOf(element);
  let { traces } = element.given;
  if (element.columns) traces = folded(layout, traces, element.columns);
  if (layout.meta) element.style.height = `${layout.height}px`;
  element.ink = getComputedStyle(element).color;
  layout.font = { ...layout.font, color: element.ink };
  layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: "#8592a3", activecolor: element.ink };
  for (const [axis, range] of Object.entries(zoomOf(element).ranges)) {
    layout[axis] = { ...layout[axis], range: [...range], autorange: false };
  }
  const reset = { name: "Zoom out", icon: Plotly.Icons.home, click: () => zoomOut(element) };
  element.config ??= {
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    doubleClick: false,
    modeBarButtons: [["toImage", reset]],
    toImageButtonOptions: { filename: "fitscape", scale: 2 },
  };
  return Plotly.react(element, traces, layout, element.config);
}

function zoomOut(element) {
  zoomOf(element).ranges = {};
  element.zoomedOutAt = performance.now();
  // A new revision makes Plotly drop its own memory of the zoom and the camera.
  Plotly.relayout(element, { uirevision: Math.random() }).then(() => draw(element));
  if (element.given.zooms) element.report({ zoom: {} });
}

function noteZoom(element, change) {
  const axes = Object.keys(change).filter((name) => /^[xy]axis\d*\.range/.test(name));
  if (!axes.length) return;
  const { ranges } = zoomOf(element);
  for (const axis of axes.map((name) => name.split(".")[0])) {
    ranges[axis] = [...element.layout[axis].range];
  }
  // Plotly keeps a log axis's range as powers of ten.
  const natural = Object.entries(ranges).map(([axis, ends]) => [
    axis,
    element.layout[axis]?.type === "log" ? ends.map((end) => 10 ** end) : ends,
  ]);
  if (element.given.zooms) element.report({ zoom: Object.fromEntries(natural) });
}

// Plotly reports clicks only on data. This finds the panel and the values under any click.
function clickAt(element, event) {
  const box = element.getBoundingClientRect();
  for (const { xaxis, yaxis } of Object.values(element._fullLayout._plots ?? {})) {
    const x = event.clientX - box.left - xaxis._offset;
    const y = event.clientY - box.top - yaxis._offset;
    if (x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length) {
      return [xaxis.p2d(x), yaxis.p2d(y), Number(xaxis._id.slice(1) || 1) - 1];
    }
  }
  return null;
}

function listen(element) {
  element.on("plotly_relayout", (change) => noteZoom(element, change));
  element.on("plotly_doubleclick", () => zoomOut(element));
  element.addEventListener("click", (event) => {
    if (!element.given.clicks || event.target.closest(".modebar, .legend")) return;
    // The second half of a double click would overwrite the report of its zoom.
    if (performance.now() - element.zoomedOutAt < 300) return;
    const click = clickAt(element, event);
    if (click) element.report({ click });
  });
  const resized = new ResizeObserver(() => {
    if (element.offsetWidth && element.offsetWidth !== element._fullLayout?.width) {
      if (columnsOf(element) !== element.columns) draw(element);
      Plotly.Plots.resize(element);
    }
  });
  resized.observe(element);
  // Nothing announces a change of theme, nor that the chart has left the page.
  const watch = setInterval(() => {
    if (!element.isConnected) {
      clearInterval(watch);
      resized.disconnect();
      Plotly.purge(element);
    } else if (getComputedStyle(element).color !== element.ink) draw(element);
  }, 400);
}

export default function ({ data, parentElement, setStateValue }) {
  const element = parentElement.querySelector(".chart");
  // State, unlike a trigger, is neither lost nor repeated while a fragment ticks.
  element.report = (event) => setStateValue("event", { ...event, at: Date.now() });
  if (element.source === data.figure) return;
  element.source = data.figure;
  element.dataset.key = data.key;
  const { data: traces, layout } = JSON.parse(data.figure);
  element.given = { ...data, traces, layout };
  loadPlotly(data.library).then(async () => {
    await draw(element);
    element.dataset.drawn = Number(element.dataset.drawn ?? 0) + 1; // tests and benchmarks wait on it
    if (!element.listening) listen(element);
    element.listening = true;
  });
}
