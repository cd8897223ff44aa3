// The lessons' Gaussian process, for the browser to redraw during a drag. It mirrors
// calibration/lessons/sketch.py, and tests/browser/test_motion.py holds it to BoTorch's numbers.
// A point is an array on the unit cube; values are standardised.

const NOISE_FLOOR = 1e-3;
const JITTER = 1e-8;
const CORRELATIONS = {
  rbf: (r) => Math.exp((-r * r) / 2),
  matern12: (r) => Math.exp(-r),
  matern32: (r) => (1 + Math.sqrt(3) * r) * Math.exp(-Math.sqrt(3) * r),
  matern52: (r) => (1 + Math.sqrt(5) * r + (5 * r * r) / 3) * Math.exp(-Math.sqrt(5) * r),
};

function dot(a, b, length = a.length) {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += a[i] * b[i];
  return sum;
}

function summed(length, term) {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += term(i);
  return sum;
}

function kernelOf({ kernel, lengthscales, signal, period }) {
  function part(name) {
    if (name === "linear") return (a, b) => 0.1 + (6 * summed(a.length, (i) => (a[i] - 0.5) * (b[i] - 0.5))) / a.length;
    if (name === "periodic") {
      return (a, b) => Math.exp(-2 * summed(a.length, (i) => Math.sin((Math.PI * (a[i] - b[i])) / period) ** 2));
    }
    const [correlation, first, last] = [CORRELATIONS[name], lengthscales[0], lengthscales.at(-1)];
    return (a, b) => {
      const across = (a[0] - b[0]) / first;
      const up = a.length > 1 ? (a[1] - b[1]) / last : 0;
      return correlation(Math.sqrt(across * across + up * up));
    };
  }
  const [first, second] = kernel.split(/[+*]/).map(part);
  const variance = signal ** 2;
  if (!second) return (a, b) => variance * first(a, b);
  if (kernel.includes("+")) return (a, b) => variance * (first(a, b) + second(a, b));
  return (a, b) => variance * first(a, b) * second(a, b);
}

// The rows of L, where L L' has the entries `entry(i, j)`. It goes on from any rows that are known.
function cholesky(size, entry, known = []) {
  const rows = [...known];
  for (let i = known.length; i < size; i++) {
    const row = (rows[i] = new Float64Array(i + 1));
    for (let j = 0; j < i; j++) row[j] = (entry(i, j) - dot(row, rows[j], j)) / rows[j][j];
    row[i] = Math.sqrt(Math.max(entry(i, i) - dot(row, row, i), 1e-12));
  }
  return rows;
}

// The x of L x = b, written over b.
function solved(rows, b) {
  for (let i = 0; i < rows.length; i++) b[i] = (b[i] - dot(rows[i], b, i)) / rows[i][i];
  return b;
}

const noiseVariance = (noise) => Math.max(noise, NOISE_FLOOR) ** 2;

// Rasmussen and Williams (2006), algorithm 2.1. `meanFor` conditions on other values.
function posterior(gp, points, values, where) {
  const [k, noise] = [kernelOf(gp), noiseVariance(gp.noise)];
  const root = cholesky(points.length, (i, j) => k(points[i], points[j]) + (i === j) * noise);
  const gains = where.map((place) => solved(root, points.map((point) => k(place, point))));
  function meanFor(seen) {
    const white = solved(root, [...seen]);
    return gains.map((gain) => dot(gain, white));
  }
  const deviation = where.map((place, i) => Math.sqrt(Math.max(k(place, place) - dot(gains[i], gains[i]), 1e-10)));
  return { mean: meanFor(values), deviation, meanFor };
}

let lastPrior = {}; // dragging a point leaves it as it is

// Matheron's rule: a function from the prior, plus the mean of what it misses at the points.
function samplesOf(gp, points, values, grid, { meanFor }, { order, draws }) {
  const [k, size] = [kernelOf(gp), grid.length];
  const places = [...order.map((cell) => grid[cell]), ...points];
  const extra = (i) => (i < size ? JITTER * gp.signal ** 2 : noiseVariance(gp.noise));
  const entry = (i, j) => k(places[i], places[j]) + (i === j ? extra(i) : 0);
  const key = JSON.stringify({ ...gp, noise: 0 });
  if (lastPrior.key !== key) lastPrior = { key, rows: cholesky(size, entry) };
  const root = cholesky(places.length, entry, lastPrior.rows);
  return draws.map((white) => {
    const prior = root.map((row) => dot(row, white));
    const sample = meanFor(values.map((value, i) => value - prior[size + i]));
    order.forEach((cell, i) => (sample[cell] += prior[i]));
    return sample;
  });
}

// Householder's reflections, which leave a symmetric matrix with three diagonals. They are applied
// to `values` too. Both are overwritten, and only the matrix's lower half is kept right.
function tridiagonalise(matrix, values) {
  for (let size = matrix.length - 1; size > 1; size--) {
    const v = matrix[size].slice(0, size);
    const length = Math.sqrt(dot(v, v)) * (v[size - 1] < 0 ? -1 : 1);
    if (Math.abs(length) < 1e-100) continue;
    v[size - 1] += length;
    const half = dot(v, v) / 2;
    const p = v.map((_, i) => dot(v, matrix[i]) / half);
    const [along, moved] = [dot(v, p) / (2 * half), dot(v, values) / half];
    for (let i = 0; i < size; i++) [p[i], values[i]] = [p[i] - along * v[i], values[i] - moved * v[i]];
    for (let i = 0; i < size; i++) {
      const row = matrix[i];
      for (let j = 0; j < size; j++) row[j] -= v[i] * p[j] + p[i] * v[j];
    }
    matrix[size][size - 1] = -length;
  }
}

// For each noise and, fastest, each lengthscale. With three diagonals, each noise costs one pass.
function logLikelihoods(gp, points, values, lengthscales, noises) {
  const reduced = lengthscales.map((lengthscale) => {
    const [k, turned] = [kernelOf({ ...gp, lengthscales: [lengthscale] }), Float64Array.from(values)];
    const matrix = points.map(() => new Float64Array(points.length));
    points.forEach((a, i) => {
      for (let j = 0; j <= i; j++) matrix[i][j] = matrix[j][i] = k(a, points[j]);
    });
    tridiagonalise(matrix, turned);
    return [matrix, turned];
  });
  return noises.map(noiseVariance).flatMap((noise) =>
    reduced.map(([matrix, turned]) => {
      let [total, pivot, rest] = [0, 1, 0];
      for (let i = 0; i < matrix.length; i++) {
        const beside = i ? matrix[i][i - 1] : 0;
        rest = turned[i] - (beside / pivot) * rest;
        pivot = matrix[i][i] + noise - (beside * beside) / pivot;
        total -= ((rest * rest) / pivot + Math.log(2 * Math.PI * pivot)) / 2;
      }
      return total;
    }),
  );
}

const logDensity = (u) => (-u * u) / 2 - Math.log(2 * Math.PI) / 2;

// The logs of Φ(u) and of u Φ(u) + φ(u). Far from the best value, both underflow unless logged.
function logTails(u) {
  const far = Math.abs(u);
  if (far < 3) {
    let [term, sum] = [u, 0];
    for (let n = 3; n < 90; n += 2) [sum, term] = [sum + term, (term * u * u) / n];
    const density = Math.exp(logDensity(u));
    const below = 0.5 + density * sum;
    return [Math.log(below), Math.log(u * below + density)];
  }
  let rest = 0; // of Laplace's continued fraction, in which Φ(-far) / φ(far) = 1 / (far + rest)
  for (let n = 60; n > 0; n--) rest = n / (far + rest);
  const [tail, gain] = [1, rest].map((top) => logDensity(u) + Math.log(top / (far + rest)));
  return u < 0 ? [tail, gain] : [Math.log1p(-Math.exp(tail)), Math.log(u + Math.exp(gain))];
}

// What a rule maximises: the log of EI or PI, or minus the confidence bound.
function scoresOf(rule, { mean, deviation }, best, width) {
  return mean.map((centre, i) => {
    if (rule === "ucb") return width * deviation[i] - centre;
    const [chance, gain] = logTails((best - centre) / deviation[i]);
    return rule === "pi" ? chance : gain + Math.log(deviation[i]);
  });
}
