// The browser's half of chart.py, which joins it with the other chart_*.js into one module.

// What those files do when a chart is first drawn, before it is redrawn or resized, and after.
const hooks = { first: [], before: [], after: [] };
const run = (moment, element) => hooks[moment].forEach((hook) => hook(element));

function added(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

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

// style.TARGET, solid and see-through, and what each becomes on a dark page.
const TARGET_INKS = [["#1d2734", "#e6ebf1"], ["rgba(29, 39, 52,", "rgba(230, 235, 241,"]];

// The figure as it is to be drawn: folded, zoomed, and in an ink such as "rgb(29, 39, 51)".
function figureOf(element, ink) {
  const swaps = Number(ink.match(/\d+/)[0]) > 127 ? TARGET_INKS : [];
  let { data, layout } = JSON.parse(swaps.reduce((text, swap) => text.replaceAll(...swap), element.given.figure));
  if (element.columns) data = folded(layout, data, element.columns);
  layout.font = { ...layout.font, color: ink };
  for (const [axis, range] of Object.entries(zoomOf(element).ranges)) {
    layout[axis] = { ...layout[axis], range: [...range], autorange: false };
  }
  return { data, layout };
}

async function draw(element) {
  run("before", element);
  element.columns = columnsOf(element);
  element.ink = getComputedStyle(element).color;
  const { data: traces, layout } = figureOf(element, element.ink || PAPER_INK);
  if (layout.meta) element.style.height = `${layout.height}px`;
  layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: "#8592a3", activecolor: element.ink };
  const reset = { name: "Zoom out", icon: Plotly.Icons.home, click: () => zoomOut(element) };
  element.config ??= {
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    doubleClick: false,
    modeBarButtons: [[svgButton(element), "toImage", reset]],
    toImageButtonOptions: { filename: `fitscape-${element.given.key}`, scale: 2 },
  };
  await Plotly.react(element, traces, layout, element.config);
  run("after", element);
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

const panelsOf = (element) => Object.values(element._fullLayout._plots ?? {});

// Plotly reports clicks only on data. This finds the panel and the values under any click.
function clickAt(element, { clientX, clientY }) {
  const box = element.getBoundingClientRect();
  for (const { xaxis, yaxis } of panelsOf(element)) {
    const x = clientX - box.left - xaxis._offset;
    const y = clientY - box.top - yaxis._offset;
    if (x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length) {
      return [xaxis.p2d(x), yaxis.p2d(y), Number(xaxis._id.slice(1) || 1) - 1];
    }
  }
  return null;
}

function listen(element) {
  run("first", element);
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
      run("before", element);
      // One after the other, or the colour bars are placed for a layout that has gone.
      Plotly.Plots.resize(element).then(() => {
        if (columnsOf(element) === element.columns) run("after", element);
        else draw(element);
      });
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
  element.report = (event) => setStateValue("event", { at: Date.now(), ...event });
  const source = data.figure + (data.motion ? data.motion + data.answered : "");
  if (element.source === source) return;
  element.source = source;
  element.dataset.key = data.key;
  const { layout } = JSON.parse(data.figure);
  element.given = { ...data, layout, motion: JSON.parse(data.motion ?? null) };
  loadPlotly(data.library).then(async () => {
    await draw(element);
    if (!element.listening) listen(element);
    element.listening = true;
    element.dataset.drawn = Number(element.dataset.drawn ?? 0) + 1; // tests and benchmarks wait on it
  });
}
