// What the mouse does on a chart, by keyboard: a cursor that reads values, clicks and zooms.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function keysInWords(element) {
  if (element._fullLayout.scene) return "Arrows turn it";
  const keys = ["Arrows move"];
  if (panelsOf(element).length > 1) keys.push("Page Down changes panel");
  if (element.given.clicks) keys.push("Enter clicks");
  if (element._fullLayout.dragmode) keys.push("+ and − zoom");
  return keys.join(" · ");
}

function turn(element, [right, down]) {
  const { x, y, z } = element._fullLayout.scene.camera.eye;
  const [cos, sin] = [Math.cos(0.2 * right), Math.sin(0.2 * right)];
  const eye = { x: x * cos - y * sin, y: x * sin + y * cos, z: z - 0.2 * down };
  Plotly.relayout(element, { "scene.camera.eye": eye });
}

// Halve each axis about the cursor, which so stays on the same value.
function zoomIn(element, { xaxis, yaxis }, [x, y]) {
  const change = {};
  for (const [axis, pixel] of [[xaxis, x], [yaxis, y]]) {
    change[`${axis._name}.range`] = axis.range.map((end) => (end + axis.p2r(pixel)) / 2);
  }
  Plotly.relayout(element, change);
}

hooks.first.push((element) => {
  const ring = added(element.parentElement, "div", { className: "chart-cursor" });
  const hint = added(element.parentElement, "div", { className: "chart-keys" });
  const cursor = { panel: 0, across: 0.5, down: 0.5 };
  const within = (share) => Math.min(0.995, Math.max(0.005, share));

  function place() {
    const panels = panelsOf(element);
    const panel = panels.at(cursor.panel % panels.length);
    hint.textContent = keysInWords(element);
    ring.style.visibility = panel ? "" : "hidden";
    if (!panel) return [];
    const [x, y] = [cursor.across * panel.xaxis._length, cursor.down * panel.yaxis._length];
    ring.style.left = `${panel.xaxis._offset + x}px`;
    ring.style.top = `${panel.yaxis._offset + y}px`;
    return [panel, [x, y]];
  }

  Object.assign(element, { tabIndex: 0, role: "group", ariaLabel: `Chart. ${keysInWords(element)}` });
  element.addEventListener("focus", place);
  element.addEventListener("blur", () => element._fullLayout && Plotly.Fx.unhover(element));
  element.addEventListener("keydown", (event) => {
    if (event.target !== element || event.ctrlKey || event.metaKey || event.altKey) return;
    const { key } = event;
    const [panel, pixels] = place();
    if (!panel) {
      if (!(key in ARROWS && element._fullLayout.scene)) return;
      turn(element, ARROWS[key]);
    } else if (key in ARROWS) {
      const step = event.shiftKey ? 0.1 : 0.02;
      cursor.across = within(cursor.across + step * ARROWS[key][0]);
      cursor.down = within(cursor.down + step * ARROWS[key][1]);
      const [xpx, ypx] = place()[1];
      Plotly.Fx.hover(element, { xpx, ypx }, panel.id);
    } else if (key.startsWith("Page") && panelsOf(element).length > 1) {
      cursor.panel += key === "PageDown" ? 1 : -1;
      place();
    } else if (key === "Enter" && element.given.clicks) {
      clickOn(element, ring);
    } else if (["+", "="].includes(key) && element._fullLayout.dragmode) {
      zoomIn(element, panel, pixels);
    } else if (key === "-") {
      zoomOut(element);
    } else return;
    event.preventDefault();
  });
});

// Report a click at the middle of something that lies over the chart.
function clickOn(element, mark) {
  const { left, top, width, height } = mark.getBoundingClientRect();
  const click = clickAt(element, { clientX: left + width / 2, clientY: top + height / 2 });
  if (click) element.report({ click });
}
