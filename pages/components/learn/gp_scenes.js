// The pictures of calibration/lessons/plots, at the values under the hand. The data is made
// by motion.py, and each patch is named as its trace's `meta`.

const BAND = 1.959964;
const spaced = (from, to, count) => Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));
const clipped = (value, [low, high]) => Math.min(high, Math.max(low, value));
const highest = (values) => values.reduce((best, value, i) => (value > values[best] ? i : best), 0);
const rounded = (value, figures = 4) => Number(value.toPrecision(figures));
const bell = (value, mean, deviation) => Math.exp(logDensity((value - mean) / deviation)) / deviation;
const natural = ({ bounds }, point) => point.map((share, i) => bounds[i][0] + share * (bounds[i][1] - bounds[i][0]));
const shareOf = ([low, high], value) => clipped((value - low) / (high - low), [0, 1]);

// With the first axis slowest, as the server has it.
function gridOf({ bounds, side }) {
  const axis = spaced(0, 1, side);
  return bounds.length === 1 ? axis.map((x) => [x]) : axis.flatMap((x) => axis.map((y) => [x, y]));
}

function trueValue({ truth, truthSide }, point) {
  return truth[point.reduce((cell, share) => cell * truthSide + Math.round(share * (truthSide - 1)), 0)];
}

// A sketch's GP and measurements, once the hand's changes that it `heeds` are made.
function sketchAt(data, held) {
  const { land, heeds } = data;
  const now = (name, usual) => (heeds.includes(name) ? held[name] : undefined) ?? usual;
  const gp = { ...data.gp };
  for (const name of ["noise", "signal", "period"]) gp[name] = now(name, gp[name]);
  gp.lengthscales = gp.lengthscales.map((usual, i) => now(i ? "lengthscale2" : "lengthscale", usual));
  const error = land.spread * ((heeds.includes("error") ? held.noise : undefined) ?? data.error);
  const [points, values] = [[], []];
  (held.points ?? data.rows).forEach((row, i) => {
    let value = String(row) === String(data.rows[i]) ? data.exact[i] : trueValue(land, row);
    if (data.freehand) value = land.edges[0] + row[1] * (land.edges[1] - land.edges[0]);
    if (value === null) return;
    points.push(row.slice(0, land.bounds.length));
    values.push(value + error * data.errors[i]);
  });
  const standard = values.map((value) => (value - land.centre) / land.spread);
  const grid = gridOf(land);
  const restored = (value) => land.centre + land.spread * value;
  return { land, gp, points, values, standard, grid, restored, law: posterior(gp, points, standard, grid) };
}

function suggestionOf({ land, law, standard, grid, restored }, rule, width) {
  const scores = scoresOf(rule, law, Math.min(...standard), width);
  const unit = rule === "ei" ? land.spread : 1;
  const values = scores.map((score) => (rule === "ucb" ? restored(-score) : unit * Math.exp(score)));
  for (const cell of land.barred) scores[cell] = -Infinity;
  return { values, point: grid[highest(scores)] };
}

function pointPatches({ land, points, values }) {
  const places = points.map((point, i) => [...natural(land, point), clipped(values[i], land.edges)]);
  const best = places[highest(values.map((value) => -value))];
  const seen = { x: places.map((place) => place[0]), y: places.map((place) => place[1]) };
  return best ? { seen, best: { x: [best[0]], y: [best[1]] } } : {};
}

function curvePatches(sketch, sampling) {
  const { law, restored, gp, points, standard, grid } = sketch;
  const drawn = (values) => values.map(restored);
  const edge = (sign) => drawn(law.mean.map((mean, i) => mean + sign * BAND * law.deviation[i]));
  const patches = { ...pointPatches(sketch), mean: { y: drawn(law.mean) }, band: { y: [...edge(-1), ...edge(1).reverse(), NaN] } };
  const samples = sampling ? samplesOf(gp, points, standard, grid, law, sampling) : [];
  samples.forEach((sample, i) => (patches[`sample${i}`] = { y: drawn(sample) }));
  return patches;
}

// A patch has x fastest, and the grid has it slowest.
const transposed = (values, side) => values.map((_, cell) => values[(cell % side) * side + Math.floor(cell / side)]);

function mapPatches(sketch) {
  const { land, law, restored } = sketch;
  return {
    ...pointPatches(sketch),
    "mean map": { z: transposed(law.mean.map(restored), land.side) },
    "doubt map": { z: transposed(law.deviation.map((each) => each * land.spread), land.side) },
  };
}

function rulePatches(data, held, sketch, rule) {
  const { land, points } = sketch;
  // A Thompson sample, and the chance that a simulation fails, are the server's alone.
  if (!["ei", "pi", "ucb"].includes(rule) || points.length < data.rows.length) {
    return { [`strip ${rule}`]: null, [`peak ${rule}`]: null, "gain map": null, next: null };
  }
  const { values, point } = suggestionOf(sketch, rule, held.width ?? data.width);
  const [x, y] = natural(land, point);
  if (land.bounds.length === 2) {
    const z = data.logGain ? values.map((value) => Math.log10(Math.max(value, 1e-300))) : values;
    return { "gain map": { z: transposed(z, land.side) }, next: { x: [x], y: [y] } };
  }
  const worst = Math.max(...values);
  const heights = rule === "ucb" ? values.map((value) => worst - value) : values;
  const peak = Math.max(...heights);
  const yTop = (peak || 1) * data.headroom;
  return { [`strip ${rule}`]: { y: heights, yTop }, [`peak ${rule}`]: { x: [x], y: [peak], yTop }, next: { x: [x, x] } };
}

function sketchScene(data, held, sketch = sketchAt(data, held)) {
  const patches = data.land.bounds.length === 2 ? mapPatches(sketch) : curvePatches(sketch, data.sampling);
  return Object.assign(patches, ...data.rules.map((rule) => rulePatches(data, held, sketch, rule)));
}

function twoValuesScene(data, held) {
  const [gap, seen] = [held.gap ?? data.gap, held.seen ?? data.seen];
  const { gp, rows, land } = data;
  const [here, other, grid] = [rows[0][0], rows[0][0] + gap, gridOf(land)];
  const correlation = kernelOf(gp)([here], [other]);
  const { mean: [mean], deviation: [exact] } = posterior(gp, rows, [seen], [[other]]);
  const deviation = Math.max(exact, 0.02);
  const samples = samplesOf(gp, rows, [seen], grid, posterior(gp, rows, [seen], grid), data.sampling);
  const cell = other * (land.side - 1);
  const [left, part] = [Math.floor(cell), cell % 1];
  const atOther = samples.map((sample) => sample[left] + part * (sample[left + 1] - sample[left]));
  const heights = spaced(mean - 3.5 * deviation, mean + 3.5 * deviation, 81);
  const patches = {
    title0: { text: `Two values, with correlation ${correlation.toFixed(2)}` },
    title2: { text: `B has mean ${mean.toFixed(2)} and deviation ${exact.toFixed(2)}` },
    A: { y: [seen] },
    B: { x: [other] },
  };
  samples.forEach((sample, i) => (patches[`sample${i}`] = { y: sample }));
  [2.45, 1.67, 0.76].forEach((radius, i) => {
    const y = spaced(0, 2 * Math.PI, 90).map((a) => radius * (correlation * Math.cos(a) + Math.sqrt(1 - correlation ** 2) * Math.sin(a)));
    patches[`ring${i}`] = { y };
  });
  [[seen, 0.9], [other, 0.09]].forEach(([place, width], i) => {
    patches[`line${i}`] = { x: [place, place] };
    patches[`bell${i}`] = { x: heights.map((h) => place + width * bell(h, mean, deviation) * deviation * 2.5), y: heights };
    patches[`dots${i}`] = { x: atOther.map(() => place), y: atOther };
  });
  return patches;
}

function kernelScene(data, held) {
  const { gp, grid, law } = sketchAt(data, held);
  const [k, places] = [kernelOf(gp), grid.filter((_, i) => i % 2 === 0)];
  const patches = {
    shape: { y: places.map((place) => k([0.3], place)) },
    matrix: { z: places.flatMap((a) => places.map((b) => k(a, b))) },
  };
  samplesOf(gp, [], [], grid, law, data.sampling).forEach((sample, i) => (patches[`sample${i}`] = { y: sample }));
  return patches;
}

function likelihoodScene(data, held) {
  const sketch = sketchAt(data, held);
  const { gp, points, standard } = sketch;
  const [lengthscales, noises] = data.tried;
  const inside = (value, axis) => [clipped(value, [axis[0], axis.at(-1)])];
  const [score] = logLikelihoods(gp, points, standard, gp.lengthscales, [gp.noise]);
  const patches = {
    ...curvePatches(sketch),
    choice: { x: inside(gp.lengthscales[0], lengthscales), y: inside(gp.noise, noises) },
    title0: { text: `The GP that you chose scores ${score.toFixed(1)}` },
  };
  if (!held.points) return patches;
  const z = logLikelihoods(gp, points, standard, lengthscales, noises);
  const [row, column] = [Math.floor(highest(z) / lengthscales.length), highest(z) % lengthscales.length];
  return { ...patches, likelihoods: { z }, likeliest: { x: [lengthscales[column]], y: [noises[row]] } };
}

function improvementScene(data, held) {
  const sketch = sketchAt(data, held);
  const { land, gp, points, values, standard, restored } = sketch;
  const patches = sketchScene(data, held, sketch);
  const share = held.x ?? data.x;
  const [place] = natural(land, [share]);
  const law = posterior(gp, points, standard, [[share]]);
  const [mean, deviation, best] = [restored(law.mean[0]), land.spread * law.deviation[0], Math.min(...values)];
  const heights = [...spaced(-4.5, 4.5, 181).map((u) => u * deviation + mean), best, ...land.edges].sort((a, b) => a - b);
  const better = spaced(Math.min(mean, best) - 4.5 * deviation, Math.min(best, mean + 4.5 * deviation), 301);
  const density = (ys) => ys.map((y) => bell(y, mean, deviation));
  const xTop = 1.1 * bell(mean, mean, deviation);
  const [chance, gain] = logTails((best - mean) / deviation).map(Math.exp);
  const strip = patches["strip ei"];
  return {
    ...patches,
    level: { y: [best, best] },
    density: { x: density(heights), y: heights, xTop },
    tail: { x: [...density(better), 0, 0], y: [...better, better.at(-1), better[0]], xTop },
    "your x": { x: [place, place] },
    "your gain": strip ? { x: [place], y: [gain * deviation], yTop: strip.yTop } : { x: [place] },
    ...(strip && { title1: { text: `Chance ${(100 * chance).toFixed(0)}%, EI ${(gain * deviation).toFixed(3)}` } }),
  };
}

// Whole searches by expected improvement, side by side.
function searchesScene({ sides, start, title }, held) {
  const patches = title && held.lengthscale ? { title0: { text: `${title} ${held.lengthscale}` } } : {};
  sides.forEach((data, side) => {
    const points = data.rows.slice(0, start);
    const sketch = () => sketchAt(data, { ...held, points });
    while (points.length < data.rows.length) points.push(suggestionOf(sketch(), "ei").point);
    for (const [role, patch] of Object.entries(curvePatches(sketch()))) patches[role + (side ? " beside" : "")] = patch;
  });
  return patches;
}

const SCENES = {
  sketch: sketchScene,
  "two values": twoValuesScene,
  kernel: kernelScene,
  likelihood: likelihoodScene,
  improvement: improvementScene,
  searches: searchesScene,
};
const scene = (data, held) => SCENES[data.kind](data, held);

// A point on a function keeps to the cells where that is known, so that no value is a guess.
function pointHandles({ rows, exact, land, freehand }) {
  const worked = rows.flatMap((_, number) => (exact[number] === null ? [] : [number]));
  return worked.map((number, index) => {
    function moved(x, y, held) {
      const steps = freehand ? 1000 : land.truthSide - 1;
      const spans = freehand ? [...land.bounds, land.edges] : land.bounds;
      const row = spans.map((span, i) => rounded(Math.round(steps * shareOf(span, [x, y][i])) / steps));
      return freehand || trueValue(land, row) !== null ? { points: (held.points ?? rows).with(number, row) } : null;
    }
    return { role: "seen", index, label: `Point ${number + 1}`, moved };
  });
}

function handles(data) {
  const handle = (role, label, moved) => ({ role, label, moved, index: 0 });
  const stepped = (value, name) => clipped(rounded(Math.round(value * 100) / 100), data.sliders[name].ends);
  if (data.kind === "searches") return [];
  if (data.kind === "two values") {
    return [
      handle("A", "The value at A", (x, y) => ({ seen: stepped(y, "Value at A") })),
      handle("B", "The place B", (x) => ({ gap: stepped(x - data.rows[0][0], "From A to B") })),
    ];
  }
  const own = {
    likelihood: handle("choice", "Your choice", (x, y) => ({ lengthscale: rounded(x, 2), noise: rounded(y, 2) })),
    improvement: handle("your gain", "Your x", (x) => ({ x: stepped(shareOf(data.land.bounds[0], x), "Your x") })),
  }[data.kind];
  return [...(own ? [own] : []), ...pointHandles(data)];
}
