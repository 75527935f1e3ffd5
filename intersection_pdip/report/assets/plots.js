// What each chart shows. `view` holds the time span and the cycle that are selected.

const describeCycle = (cycle) => `${cycle.time.toFixed(2)} s: ${cycle.status}, `
  + `${cycle.iterations} iterations, ${cycle.rounds} rounds, ${(1e3 * cycle.seconds).toFixed(1)} ms`
  + (cycle.detail ? `. ${cycle.detail}` : "");

/** The exponents that enclose the positive numbers of several lists. */
function decades(lists) {
  const [low, high] = extent(lists.map((list) => list.filter((v) => v > 0).map(Math.log10)));
  return [Math.max(Math.floor(low), -12), Math.ceil(high)];
}

function timeCharts(run, view, seek) {
  const chart = (id, height, axes, marks) => new Chart(id, height, (c) => {
    c.axes({ x: view.span, ...axes });
    for (const { time, duration } of run.faults) c.shade(time, time + (duration ?? run.duration));
    marks(c);
  }, seek);

  const motion = (name, unit, height, users) => {
    const y = extent(users.map((vehicle) => vehicle[name]));
    return chart(name, height, { y }, (c) => {
      const width = view.span[1] - view.span[0] > 120 ? 0.6 : 1.5;
      for (const v of users) {
        const label = (i) => `${v.label}: ${v[name][i].toFixed(2)} ${unit} at ${v.time[i]} s`;
        c.series(v.time, v[name], { colour: v.colour, label, width });
      }
      c.named.push(...run.kinds.filter(({ shape }) => users.some((v) => v.kind === shape)));
    });
  };

  const perCycle = (id, values, axes, more) => chart(id, 140, axes, (c) => {
    const label = (i) => describeCycle(run.cycles[i]);
    const dots = view.span[1] - view.span[0] > 120 ? 1 : 2;
    for (const solved of [true, false]) {
      const ys = values.map((v, i) => ((run.cycles[i].status === "solved") === solved ? v : null));
      const colour = theme(solved ? "accent" : "bad");
      c.series(run.cycleTimes, ys, { colour, label, line: false, dots: solved ? dots : 3 });
      if (!solved && ys.some((y) => y !== null)) c.named.push({ name: "not solved", colour });
    }
    more?.(c);
  });

  const airTime = (id, ys, limit, name) => chart(id, 130,
    { y: extent([[0, 1.2 * limit], ys]) }, (c) => {
      const label = (i) => `${name}: ${brief(ys[i])}% in the second up to ${run.load.time[i]} s`;
      c.series(run.load.time, ys, { colour: theme("accent"), label });
      c.rule(limit, `limit, ${brief(limit)}%`);
    });
  const radio = !run.load ? [] : [
    airTime("load", run.load.channel, run.load.channel_limit, "all stations"),
    airTime("share", run.load.station, run.load.station_limit, "the busiest station"),
  ];

  const zones = Object.keys(run.occupancy).reverse(), rows = Math.max(zones.length, 1);
  const zoneNames = zones.map((zone) => zone.replace(CROSSWALK, "walk "));
  const milliseconds = run.cycles.map((cycle) => 1e3 * cycle.seconds), period = 1e3 * run.dt;
  const iterations = run.cycles.map((cycle) => cycle.iterations);
  const gaps = Object.entries(run.gaps.series);
  const solver = !run.planned ? [] : [
    perCycle("solve-time", milliseconds, { y: decades([milliseconds, [period]]), log: true },
      (c) => c.rule(period, `period, ${brief(period)} ms`)),
    perCycle("iterations", iterations, { y: extent([[0, 1], iterations]), wholeY: true }),
  ];
  return [
    motion("position", "m", 230, run.vehicles.filter((v) => v.kind !== "pedestrian")),
    motion("speed", "m/s", 160, run.vehicles),
    ...(byId("signals") ? [signalTimeline(run, chart)] : []),
    chart("zones", 30 + rows * (rows > 8 ? 17 : 26), { y: [0, rows], rows: zoneNames }, (c) => {
      zones.forEach((zone, row) => run.occupancy[zone].forEach(([index, from, to]) => {
        c.bar(row, from, to, run.vehicles[index].colour, run.vehicles[index].label);
      }));
    }),
    chart("gaps", 160, { y: extent([[0, 10], ...gaps.map(([, ys]) => ys)]) }, (c) => {
      const colours = [PALETTE[4], PALETTE[5], PALETTE[8], KINDS.pedestrian.colour];
      gaps.forEach(([name, ys], i) => c.series(run.gaps.time, ys, { name, colour: colours[i] }));
      c.rule(run.min_gap, "min_gap, within a lane");
    }),
    ...radio,
    ...solver,
  ];
}

function iterateCharts(run, view) {
  const chart = (id, names, axes, more) => new Chart(id, 190, (c) => {
    const iterates = view.cycle?.iterates ?? {}, xs = iterates.iteration ?? [];
    const lists = Object.keys(names).map((key) => iterates[key] ?? []);
    c.axes({ x: [0, Math.max(xs.at(-1) ?? 1, 1)], unit: "", wholeX: true, ...axes(lists) });
    Object.entries(names).forEach(([key, name], i) => {
      // No step leads to the first guess. The first series is bolder, so that it shows under others.
      const ys = lists[i].map((y, k) => (key.endsWith("step") && !xs[k] ? null : y));
      c.series(xs, ys, { name, colour: PALETTE[i], dots: i ? 2.2 : 3.6 });
    });
    more?.(c);
  });
  return [
    chart("residual", { residual: "KKT residual", barrier: "barrier", violation: "violation" },
      (lists) => ({ y: decades([...lists, [run.tolerance]]), log: true }),
      (c) => c.rule(run.tolerance, "tolerance")),
    chart("step", { max_step: "step allowed", step: "step taken" }, () => ({ y: [0, 1] })),
  ];
}
