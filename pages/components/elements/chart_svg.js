// A chart as a figure for a paper: dark ink on white whatever the theme, in a font that any
// program has, and with curves and contours as vectors.

const PAPER_INK = "rgb(29, 39, 51)";

function forPaper(element) {
  const { data, layout } = figureOf(element, PAPER_INK);
  layout.font.family = "Helvetica, Arial, sans-serif";
  layout.paper_bgcolor = layout.plot_bgcolor = "white";
  if (layout.scene) layout.scene.camera = element._fullLayout.scene.camera;
  data.forEach((trace, index) => {
    trace.visible = element.data[index].visible === "legendonly" ? false : trace.visible;
    // A smoothly shaded contour map would be embedded as pixels.
    if (trace.contours?.coloring === "heatmap") trace.contours.coloring = "fill";
  });
  return { data, layout };
}

function svgButton(element) {
  const click = () => {
    const { width, height } = element._fullLayout;
    const filename = `fitscape-${element.given.key}`;
    Plotly.downloadImage(forPaper(element), { format: "svg", width, height, filename });
  };
  return { name: "Download as SVG, for a paper", icon: Plotly.Icons.disk, click };
}
