// Where the routers stand: [x, y] for each, in any unit, with y downward.

const LARGE_NETWORK = 40; // routers
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

function neighboursOf(network) {
  return network.routers.map((_, r) => [...new Set([
    ...network.leaving[r].map((l) => network.links[l].to),
    ...network.entering[r].map((l) => network.links[l].from),
  ])]);
}

function boundsOf(points) {
  const xs = points.map((point) => point[0]), ys = points.map((point) => point[1]);
  const left = least(xs), top = least(ys);
  return {left, top, width: most(xs) - left, height: most(ys) - top};
}

function hasCoordinates(network) {
  const known = network.routers.filter((router) => router.position);
  return 2 * known.length >= network.routers.length && new Set(known.map((router) => `${router.position}`)).size > 1;
}

// Degrees are narrowed as at their middle latitude. Anything else is a plane.
function projection(positions) {
  if (positions.some(([x, y]) => Math.abs(x) > 180 || Math.abs(y) > 90)) return ([x, y]) => [x, y];
  const {top, height} = boundsOf(positions);
  const narrowing = Math.max(0.3, Math.cos(((top + height / 2) * Math.PI) / 180));
  return ([longitude, latitude]) => [longitude * narrowing, -latitude];
}

// Routers that would hide each other fan out in a spiral.
function separate(points) {
  const {width, height} = boundsOf(points), gap = Math.max(width, height) / (points.length > LARGE_NETWORK ? 90 : 22);
  const placed = [];
  for (const [x, y] of points) {
    let point = [x, y];
    const isCrowded = () => placed.some(([a, b]) => Math.hypot(a - point[0], b - point[1]) < gap);
    for (let turn = 1; isCrowded(); turn++) {
      const reach = 0.5 * gap * Math.sqrt(turn);
      point = [x + reach * Math.cos(turn * GOLDEN_ANGLE), y + reach * Math.sin(turn * GOLDEN_ANGLE)];
    }
    placed.push(point);
  }
  return placed;
}

// On a large map, an ocean would take the room that its shores need.
function narrowOceans(points) {
  const xs = points.map(([x]) => x).sort((a, b) => a - b), widest = (xs.at(-1) - xs[0]) / 12;
  const oceans = xs.slice(1).map((shore, i) => ({shore, excess: shore - xs[i] - widest})).filter(({excess}) => excess > 0);
  return points.map(([x, y]) => [x - sum(oceans.filter(({shore}) => shore <= x).map(({excess}) => excess)), y]);
}

// A router without coordinates settles amid its neighbours.
function coordinateLayout(network) {
  const known = network.routers.map((router) => router.position).filter(Boolean), project = projection(known);
  const corner = boundsOf(known.map(project)), neighbours = neighboursOf(network);
  const points = network.routers.map((router) => router.position && project(router.position));
  const unknown = range(points.length).filter((r) => !points[r]);
  for (let round = 0; round < 100; round++) {
    for (const r of unknown) {
      const around = neighbours[r].map((n) => points[n]).filter(Boolean);
      if (around.length) points[r] = [0, 1].map((axis) => sum(around.map((point) => point[axis])) / around.length);
    }
  }
  const all = points.map((point) => point ?? [corner.left, corner.top + corner.height]);
  return separate(all.length > LARGE_NETWORK ? narrowOceans(all) : all);
}

function hopCounts(network) {
  const neighbours = neighboursOf(network);
  return neighbours.map((_, source) => {
    const hops = new Uint16Array(neighbours.length), queue = [source];
    for (const router of queue) {
      for (const next of neighbours[router]) {
        if (next === source || hops[next]) continue;
        hops[next] = hops[router] + 1;
        queue.push(next);
      }
    }
    return hops;
  });
}

function widestAcross(points) {
  const [meanX, meanY] = [0, 1].map((axis) => sum(points.map((point) => point[axis])) / points.length);
  const centred = points.map(([x, y]) => [x - meanX, y - meanY]);
  const angle = Math.atan2(sum(centred.map(([x, y]) => 2 * x * y)), sum(centred.map(([x, y]) => x * x - y * y))) / 2;
  return centred.map(([x, y]) => [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)]);
}

// Draws each pair toward its distance in hops, by stochastic gradient descent with a fixed seed.
// Routers with no path between them keep about half the network apart.
function spreadLayout(network) {
  const hops = hopCounts(network), count = hops.length, diameter = Math.max(1, most(hops.map(most)));
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const points = hops.map(() => [random(), random()]);
  const rounds = 30, steps = Math.min(Math.max(count * count, 2000), 500000);
  for (let round = 0; round < rounds; round++) {
    const rate = diameter ** 2 * (0.05 / diameter ** 2) ** (round / (rounds - 1));
    for (let step = 0; step < steps; step++) {
      const i = Math.floor(random() * count), j = Math.floor(random() * count), a = points[i], b = points[j];
      const wanted = hops[i][j] || diameter / 2 + 1, dx = a[0] - b[0], dy = a[1] - b[1];
      const apart = Math.sqrt(dx * dx + dy * dy);
      if (!apart) continue;
      const pull = (Math.min(1, rate / wanted ** 2) * (apart - wanted)) / (2 * apart);
      a[0] -= pull * dx;
      a[1] -= pull * dy;
      b[0] += pull * dx;
      b[1] += pull * dy;
    }
  }
  return separate(widestAcross(points));
}
