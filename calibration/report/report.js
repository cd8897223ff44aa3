// Draws the report's charts. `figures` and `sweep` are defined before it.
const config = { displayModeBar: false, showSendToCloud: false, responsive: true };

// On white and in a common typeface, as a paper has neither the page's colours nor its fonts.
async function saveSvg(chart, name) {
  const font = { ...chart.layout.font, family: "Helvetica, Arial, sans-serif", color: "#000" };
  const layout = { ...chart.layout, font, paper_bgcolor: "#fff", plot_bgcolor: "#fff" };
  const size = { width: Math.max(chart.clientWidth, 480), height: chart.layout.height };
  const link = document.createElement("a");
  link.href = await Plotly.toImage({ data: chart.data, layout }, { format: "svg", ...size });
  link.download = name;
  link.click();
}

document.querySelectorAll(".chart").forEach((chart, index) => {
  Plotly.newPlot(chart, figures[index].data, figures[index].layout, config);
});
document.querySelectorAll("button.svg").forEach((button, index) => {
  const chart = button.closest("figure").querySelector(button.dataset.of);
  button.onclick = () => saveSvg(chart, `figure-${index + 1}.svg`);
});

function drawSweep() {
  const [map, gaps, slider, setting, readout] = ["map", "gaps", "slider", "setting", "readout"].map(
    (part) => document.getElementById(`sweep-${part}`),
  );
  const cell = [...sweep.cell];
  const clipped = (value, low, high) => Math.min(Math.max(value, low), high);

  function drawGaps(values) {
    const { data, layout } = sweep.gapsFigure;
    const reach = 1.1 * Math.max(3, ...values.map((gap) => Math.abs(gap ?? 0)));
    const dots = { ...data.at(-1), x: values };
    const xaxis = { ...layout.xaxis, range: [-reach, reach] };
    Plotly.react(gaps, [...data.slice(0, -1), dots], { ...layout, xaxis }, config);
  }

  function draw() {
    const frame = slider ? Number(slider.value) : 0;
    const place = cell.length > 1 ? cell[0] * sweep.axes[1].length + cell[1] : cell[0];
    const value = sweep.values[frame][place];
    const [x, y] = cell.map((index, axis) => sweep.axes[axis][index]);
    const traces = sweep.frames[frame];
    const ring = { ...traces.at(-1), x: [x], y: [y ?? clipped(value ?? Infinity, ...sweep.edges)] };
    const where = cell.map((index, axis) => sweep.places[axis][index]).join(", ");
    const missing = sweep.feasible[frame][place] ? "the simulation failed" : sweep.ruledOut;
    readout.textContent = `${where}: ${value === null ? missing : `fitness ${value}`}.`;
    if (setting) setting.textContent = sweep.settings[frame];
    slider?.setAttribute("aria-valuetext", sweep.settings[frame]);
    if (gaps) drawGaps(sweep.gaps[frame][place]);
    return Plotly.react(map, [...traces.slice(0, -1), ring], sweep.layout, config);
  }

  function choose({ points: [point] }) {
    sweep.axes.forEach((values, axis) => {
      const distances = values.map((value) => Math.abs(value - [point.x, point.y][axis]));
      cell[axis] = distances.indexOf(Math.min(...distances));
    });
    draw();
  }

  map.onkeydown = (event) => {
    const moves = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };
    const [axis, step] = moves[event.key] ?? [];
    if (!(axis < cell.length)) return;
    event.preventDefault();
    cell[axis] = clipped(cell[axis] + step, 0, sweep.axes[axis].length - 1);
    draw();
  };
  if (slider) slider.oninput = draw;
  draw().then(() => map.on("plotly_click", choose));
}

if (sweep) drawSweep();
