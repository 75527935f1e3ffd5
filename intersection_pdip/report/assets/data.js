// Unpacks the run, and holds the helpers that the other scripts share.

const PALETTE = [
  "#2f7ed8", "#e08a00", "#109e73", "#c4579b", "#7a5fd0", "#2fb0c9", "#a8682f", "#7f9a1e",
  "#5f7189", "#e0736b", "#1d5c94", "#b59b00",
];
const KINDS = {
  connected: { name: "connected vehicle", colour: PALETTE[0], shape: "connected" },
  human: { name: "human driver", colour: "#9c6b3f", shape: "human" },
  pedestrian: { name: "pedestrian", colour: "#c238c9", shape: "pedestrian" },
};
const byId = (id) => document.getElementById(id);
const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The index of the last of the rising values that is at most x, or 0. */
function indexAt(values, x) {
  let low = 0, high = values.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= x) low = middle; else high = middle - 1;
  }
  return low;
}

function interpolate(xs, ys, x) {
  const i = indexAt(xs, x);
  if (i + 1 >= xs.length || x <= xs[i]) return ys[i];
  return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i]);
}

/** The least and the greatest finite number in several lists. */
function extent(lists) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) { low = Math.min(low, value); high = Math.max(high, value); }
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

/** Sizes a canvas to its box and the screen's density, and clears it. */
function surface(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio;
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

function showLegend(element, entries) {
  element.replaceChildren(...entries.map(({ name, colour, shape = "" }) => {
    const item = document.createElement("span"), swatch = document.createElement("i");
    swatch.style.background = colour;
    swatch.className = shape;
    item.append(swatch, name);
    return item;
  }));
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = "0";
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${event.clientY + 16}px`;
}

async function loadRun() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const run = await new Response(stream).json();
  const lanes = [...new Set(Object.values(run.routes).map((route) => route.lane))];
  run.lanes = lanes.map((name, i) => ({ name, colour: PALETTE[i % PALETTE.length] }));
  for (const vehicle of run.vehicles) { // One for each passage: an id may come several times.
    Object.assign(vehicle, run.movements[vehicle.movement]);
    vehicle.colour = run.signal ? KINDS[vehicle.kind].colour
      : run.lanes[lanes.indexOf(run.routes[vehicle.route].lane)].colour;
    for (const [name, steps] of Object.entries(vehicle.thousandths)) {
      let sum = 0;
      vehicle[name] = Float64Array.from(steps, (step) => (sum += step) / 1000);
    }
    delete vehicle.thousandths;
  }
  run.kinds = Object.keys(KINDS)
    .filter((kind) => run.signal && run.vehicles.some((vehicle) => vehicle.kind === kind))
    .map((kind) => KINDS[kind]);
  run.planned = !document.body.classList.contains("unplanned");
  run.cycleTimes = run.cycles.map((cycle) => cycle.time);
  run.duration = Math.max(extent(run.vehicles.map((v) => [v.time.at(-1)]))[1], run.dt);
  return run;
}
