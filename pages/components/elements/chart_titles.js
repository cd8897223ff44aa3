// Plotly lets the titles of narrow panels run into each other. These shrink until they fit.

const SMALLEST_TITLES = 0.7; // of their own size, which leaves about 10 pixels
const TITLES = { "--panel-titles": ".annotation text", "--axis-titles": '[class^="g-x"] > text' };

// The largest share of their size at which titles clear each other, and the chart's sides.
function fittingShare(boxes, frame) {
  const middle = (box) => (box.left + box.right) / 2;
  const shares = boxes.flatMap((a, index) => [
    Math.min(middle(a) - frame.left, frame.right - middle(a)) / (a.width / 2),
    ...boxes
      .slice(0, index)
      .filter((b) => Math.abs(a.bottom - b.bottom) < a.height / 2)
      .map((b) => (Math.abs(middle(a) - middle(b)) - 10) / ((a.width + b.width) / 2)),
  ]);
  return Math.max(SMALLEST_TITLES, Math.min(1, ...shares));
}

hooks.after.push((element) => {
  for (const [property, selector] of Object.entries(TITLES)) {
    element.style.removeProperty(property);
    const boxes = [...element.querySelectorAll(selector)].map((node) => node.getBoundingClientRect());
    const level = boxes.filter((box) => box.width > box.height);
    element.style.setProperty(property, fittingShare(level, element.getBoundingClientRect()));
  }
});
