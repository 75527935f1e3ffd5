// The signal: its stop lines and crosswalks in the scene, and its timeline.

const LIGHTS = { green: "#1faa4b", amber: "#ffb000", red: "#e02d2d" };
const UNKNOWN_LIGHT = "#8a929c", OUTAGE = "#5f7189";
const CROSSWALK = "crosswalk/";

/** What a group shows, or undefined if that was not recorded. */
function lightAt(run, group, time) {
  const changes = run.lights[group];
  if (!changes || time + 1e-6 < changes.time[0]) return undefined;
  return changes.state[indexAt(changes.time, time + 1e-6)];
}

/** `stroke(lines, metres, colour)` draws on the map. */
function drawSignal(run, time, stroke) {
  const colour = (group) => LIGHTS[lightAt(run, group, time)] ?? UNKNOWN_LIGHT;
  for (const [group, { start, end, width }] of Object.entries(run.signal.crosswalks)) {
    const length = Math.hypot(end[0] - start[0], end[1] - start[1]), stripes = [];
    const at = (metres) => start.map((value, i) => value + (end[i] - value) * metres / length);
    for (let metres = (length % 1) / 2 + 0.25; metres + 0.5 < length; metres += 1) {
      stripes.push([at(metres), at(metres + 0.5)]);
    }
    stroke(stripes, width, theme("marking"));
    stroke([[at(-0.4), at(0)], [at(length), at(length + 0.4)]], width, colour(group));
  }
  for (const { group, ends } of run.signal.lines) stroke([ends], 0.8, colour(group));
}

/** A row for each group, and one for the outages of perception. `chart` makes a time chart. */
function signalTimeline(run, chart) {
  const outages = run.faults.filter((fault) => fault.kind === "blind");
  const groups = Object.keys(run.lights).reverse();
  const rows = groups.map((group) => group.replace(CROSSWALK, "walk "));
  if (outages.length) rows.push("outage");
  const count = Math.max(rows.length, 1);
  return chart("signals", 30 + 17 * count, { y: [0, count], rows }, (c) => {
    groups.forEach((group, row) => {
      const { time, state } = run.lights[group];
      time.forEach((from, i) => {
        const to = Math.min(time[i + 1] ?? Infinity, run.duration);
        if (from < to) c.bar(row, from, to, LIGHTS[state[i]] ?? UNKNOWN_LIGHT, state[i]);
      });
    });
    for (const { time, duration } of outages) {
      const to = Math.min(time + (duration ?? Infinity), run.duration);
      if (time < to) c.bar(groups.length, time, to, OUTAGE, "no perception");
    }
    c.named.push(...Object.entries(LIGHTS).map(([name, colour]) => ({ name, colour })));
    if (outages.length) c.named.push({ name: "outage of perception", colour: OUTAGE });
  });
}
