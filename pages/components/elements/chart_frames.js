// A scene that the server has worked out ahead: see calibration/plots/frames.py.

function nearestStop(stops, value) {
  const gaps = stops.map((stop) => Math.abs(stop - value));
  return gaps.indexOf(Math.min(...gaps));
}

function cellsOf(table) {
  table.cells ??= table.texts ?? new Float32Array(Uint8Array.from(atob(table.bytes), (c) => c.charCodeAt(0)).buffer);
  return table.cells;
}

function scene({ stops, values, tables, hidden }, held) {
  const patches = Object.fromEntries(hidden.map((role) => [role, { hidden: true }]));
  for (const table of tables.filter(({ by }) => by.some((name) => name in held))) {
    let [frame, frames] = [0, 1];
    for (const name of table.by) {
      frame = frame * stops[name].length + nearestStop(stops[name], held[name] ?? values[name]);
      frames *= stops[name].length;
    }
    const size = cellsOf(table).length / frames;
    const cells = cellsOf(table).slice(frame * size, (frame + 1) * size);
    (patches[table.role] ??= {})[table.field] = table.texts ? cells[0] : cells;
  }
  return patches;
}

function handles({ stops, grips }) {
  return grips.map(({ role, label, names }) => {
    const snapped = (name, value) => (name ? [[name, stops[name][nearestStop(stops[name], value)]]] : []);
    const moved = (x, y) => Object.fromEntries([...snapped(names[0], x), ...snapped(names[1], y)]);
    return { role, label, index: 0, moved };
  });
}
