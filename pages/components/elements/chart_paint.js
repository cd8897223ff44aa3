// Changes a drawn chart in place. Plotly takes several frames' time to redraw; this takes a
// fraction of one, and is undone before Plotly next draws.
//
// A patch is for the traces whose `meta` is its name. It holds any of:
//   x, y        a curve's or some markers' new values
//   xTop, yTop  the value at the end of an axis that starts at 0 and has no ticks
//   z           a map's new cells, flat with x fastest; NaN has failed and -Infinity is ruled out
//   hidden      to take the trace away
// null fades it, as only the server can tell. `title0`, `title1`... give a panel's `text`.

const FAILED = [154, 160, 168];
const RULED_OUT = [201, 162, 126];

function unpaint(element) {
  for (const undo of (element.undo ?? []).reverse()) undo();
  element.undo = [];
}

function setAttribute(element, node, name, value) {
  const old = node.getAttribute(name);
  element.undo.push(() => (old === null ? node.removeAttribute(name) : node.setAttribute(name, old)));
  node.setAttribute(name, value);
}

function axesOf(element, trace) {
  const { xaxis, yaxis } = element._fullLayout._plots[trace.xaxis + trace.yaxis];
  return [xaxis, yaxis];
}

// Each value's place in its panel, in pixels.
function pixelsOf(element, trace, patch) {
  return axesOf(element, trace).map((axis, upright) => {
    const [values, top] = upright ? [patch?.y ?? trace.y, patch?.yTop] : [patch?.x ?? trace.x, patch?.xTop];
    const stretch = top ? axis.range[1] / top : 1;
    return Array.from(values, (value) => axis.c2p(value * stretch) ?? NaN);
  });
}

function pathThrough(xs, ys) {
  let [path, command] = ["", "M"];
  xs.forEach((x, index) => {
    const known = Number.isFinite(x + ys[index]);
    if (known) path += `${command}${x.toFixed(1)},${ys[index].toFixed(1)}`;
    command = known ? "L" : "M";
  });
  return path;
}

function paintCurve(element, group, trace, patch) {
  const [xs, ys] = pixelsOf(element, trace, patch);
  const [xaxis, yaxis] = axesOf(element, trace);
  const path = pathThrough(xs, ys);
  const line = trace.fill === "toself" ? `${path}Z` : path;
  group.querySelectorAll(".js-line").forEach((node, piece) => setAttribute(element, node, "d", piece ? "" : line));
  const closing = { tozeroy: `V${yaxis.c2p(0)}H${xs[0]}`, tozerox: `H${xaxis.c2p(0)}V${ys[0]}` };
  for (const node of group.querySelectorAll(".js-fill")) {
    setAttribute(element, node, "d", `${path}${closing[trace.fill] ?? ""}Z`);
  }
  const [oldXs, oldYs] = pixelsOf(element, trace);
  for (const node of group.querySelectorAll(".point, .textpoint")) {
    const { i } = node.__data__;
    const [x, y] = node.matches(".point") ? [xs[i], ys[i]] : [xs[i] - oldXs[i], ys[i] - oldYs[i]];
    if (Number.isFinite(x + y)) setAttribute(element, node, "transform", `translate(${x},${y})`);
    else setAttribute(element, node, "visibility", "hidden");
  }
}

// For each pixel along an axis, its place among the cells, such as 2.5 between the third and fourth.
function cellsAlong(axis, centres) {
  const places = Array.from(centres, (value) => axis.c2p(value));
  const rising = places.at(-1) > places[0];
  return Float32Array.from({ length: Math.round(axis._length) }, (_, pixel) => {
    const beyond = places.findIndex((place) => place > pixel + 0.5 === rising);
    if (beyond <= 0) return beyond ? places.length - 1 : 0;
    return beyond - (places[beyond] - pixel - 0.5) / (places[beyond] - places[beyond - 1]);
  });
}

const packed = ([red, green, blue]) => (255 << 24) | (blue << 16) | (green << 8) | red;

// 256 colours from the low end of a trace's scale to the high, and the same under a contour line.
function palettes(trace) {
  const strip = Object.assign(document.createElement("canvas"), { width: 256, height: 1 }).getContext("2d");
  strip.fillStyle = strip.createLinearGradient(0, 0, 256, 0);
  for (const [share, colour] of trace.colorscale) strip.fillStyle.addColorStop(share, colour);
  return [0, 1].map(() => {
    strip.fillRect(0, 0, 256, 1);
    strip.fillStyle = "rgba(255,255,255,0.4)";
    return new Uint32Array(strip.getImageData(0, 0, 256, 1).data.buffer);
  });
}

// A canvas behind the chart, which shows once the trace's own picture is hidden.
function easelFor(element, trace) {
  const [xaxis, yaxis] = axesOf(element, trace);
  const [columns, rows] = [cellsAlong(xaxis, trace.x), cellsAlong(yaxis, trace.y)];
  const canvas = Object.assign(document.createElement("canvas"), { width: columns.length, height: rows.length });
  Object.assign(canvas.style, { left: `${xaxis._offset}px`, top: `${yaxis._offset}px` });
  return { canvas, columns, rows, colours: palettes(trace), image: new ImageData(columns.length, rows.length) };
}

function paintMap(element, group, trace, { z }) {
  const { canvas, columns, rows, colours, image } = (element.easels[trace.index] ??= easelFor(element, trace));
  const pixels = new Uint32Array(image.data.buffer);
  const [wide, high] = [trace.x.length, trace.y.length];
  const [low, span] = [trace.zmin, trace.zmax - trace.zmin];
  const bands = trace.type === "contour" ? Math.round(span / trace.contours.size) : 0;
  const flat = trace.contours?.coloring === "fill";
  const above = new Int16Array(columns.length);
  for (let row = 0, pixel = 0; row < rows.length; row++) {
    const j = Math.min(Math.floor(rows[row]), high - 2);
    const [up, nearest] = [rows[row] - j, Math.round(rows[row]) * wide];
    for (let column = 0; column < columns.length; column++, pixel++) {
      let value = z[nearest + Math.round(columns[column])];
      if (!(value > -Infinity)) {
        pixels[pixel] = packed(value === -Infinity ? RULED_OUT : FAILED);
        continue;
      }
      if (bands) {
        const i = Math.min(Math.floor(columns[column]), wide - 2);
        const along = columns[column] - i;
        const cell = j * wide + i;
        const near = z[cell] + along * (z[cell + 1] - z[cell]);
        const far = z[cell + wide] + along * (z[cell + wide + 1] - z[cell + wide]);
        if (Number.isFinite(near + far)) value = near + up * (far - near);
      }
      const share = Math.min(0.999, Math.max(0, (value - low) / span));
      const band = Math.floor(share * bands);
      const onLine = row && column && (band !== above[column] || band !== above[column - 1]);
      above[column] = band;
      pixels[pixel] = colours[onLine ? 1 : 0][Math.floor(256 * (flat ? (band + 0.5) / bands : share))];
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  element.before(canvas);
  element.undo.push(() => canvas.remove());
  setAttribute(element, group, "display", "none");
}

function paint(element, patches) {
  unpaint(element);
  for (const group of element.querySelectorAll(".cartesianlayer :is(g.scatter, g.hm, g.contour)")) {
    const trace = element._fullData[group.__data__[0].trace.index];
    const patch = patches[trace.meta];
    if (patch === undefined) continue;
    if (patch === null) setAttribute(element, group, "style", `${group.style.cssText} opacity: 0.2`);
    else if (patch.hidden) setAttribute(element, group, "display", "none");
    else (patch.z ? paintMap : paintCurve)(element, group, trace, patch);
  }
  for (const title of element.querySelectorAll(".annotation")) {
    const [node, patch] = [title.querySelector("text"), patches[`title${title.dataset.index}`]];
    if (!patch) continue;
    const old = [...node.childNodes];
    element.undo.push(() => node.replaceChildren(...old));
    node.textContent = patch.text;
  }
}
