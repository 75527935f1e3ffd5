// Play, scrub and keys: one time drives the scene and every chart.

const INSTANT_SHOWN = 1; // s for which the status line names a fault that does not last

class Player {
  constructor(run) {
    Object.assign(this, { run, time: 0, playing: false, view: { span: [0, 0], cycle: null } });
    this.scene = new Scene(run);
    this.time = this.scene.firstSight();
    this.timeCharts = timeCharts(run, this.view, (time) => this.seek(time, false));
    this.iterateCharts = run.planned ? iterateCharts(run, this.view) : [];
    const users = run.signal ? run.kinds : run.lanes;
    showLegend(byId("lanes"), [...users, { name: "occupied zone", colour: "#ffc40080" }]);
    byId("scrub").max = run.duration;
    byId("window").value = run.duration > 120 ? "60" : "Infinity";
    this.listen();
    this.redraw();
  }

  listen() {
    byId("play").onclick = () => this.play(!this.playing);
    byId("scrub").oninput = (event) => this.seek(Number(event.target.value));
    byId("window").onchange = onresize = () => this.redraw();
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.redraw();
    byId("previous").onclick = () => this.stepCycle(-1);
    byId("next").onclick = () => this.stepCycle(1);
    for (const link of document.querySelectorAll("[data-seek]")) {
      link.onclick = () => {
        this.play(false);
        this.seek(Number(link.dataset.seek));
        byId("scene").scrollIntoView({ block: "nearest" });
      };
    }
    onkeydown = (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("select")) return;
      if (event.key === " " && !event.target.matches("button, summary")) this.play(!this.playing);
      else if (event.key === "ArrowLeft") this.stepCycle(-1);
      else if (event.key === "ArrowRight") this.stepCycle(1);
      else return;
      event.preventDefault();
    };
  }

  stepCycle(change) {
    const { cycles } = this.run;
    const cycle = cycles[clamp(cycles.indexOf(this.view.cycle) + change, 0, cycles.length - 1)];
    this.play(false);
    if (cycle) this.seek(cycle.time, true, cycle);
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!playing) return;
    if (this.time >= this.run.duration) this.seek(0);
    let last = null;
    const tick = (now) => {
      this.seek(this.time + Math.min(now - (last ?? now), 250) / 1e3 * byId("rate").value);
      last = now;
      if (this.time >= this.run.duration) this.play(false);
      else this.request = requestAnimationFrame(tick);
    };
    this.request = requestAnimationFrame(tick);
  }

  redraw() {
    this.showSpan();
    this.showCycle(this.view.cycle);
    this.seek(this.time);
  }

  showSpan() {
    const { duration } = this.run, length = Math.min(Number(byId("window").value), duration);
    const start = clamp(this.time - 0.2 * length, 0, duration - length);
    this.view.span = [start, start + length];
    for (const chart of this.timeCharts) chart.render();
  }

  showCycle(cycle) {
    this.view.cycle = cycle;
    byId("cycle").textContent = cycle ? `Cycle at ${describeCycle(cycle)}` : "No cycle so far.";
    byId("cycle").classList.toggle("bad", Boolean(cycle) && cycle.status !== "solved");
    for (const chart of this.iterateCharts) chart.render();
  }

  cycleAt(time) {
    const cycle = this.run.cycles[indexAt(this.run.cycleTimes, time + 1e-6)];
    return cycle && cycle.time <= time + 1e-6 ? cycle : null;
  }

  /** `follow` lets the charts' span move along; a drag inside a chart must not move it. */
  seek(wanted, follow = true, cycle = this.cycleAt(wanted)) {
    const { run, view } = this, time = clamp(wanted, 0, run.duration);
    this.time = time;
    byId("scrub").value = time;
    byId("clock").textContent = `${time.toFixed(2)} s`;
    if (follow && (time < view.span[0] || time > view.span[1] + 1e-9)) this.showSpan();
    if (cycle !== view.cycle) this.showCycle(cycle);
    for (const chart of this.timeCharts) chart.showCursor(time);
    this.scene.render(time);
    const lasts = ({ duration }) => (duration === 0 ? INSTANT_SHOWN : duration ?? Infinity);
    const faults = run.faults
      .filter((fault) => fault.time <= time && time < fault.time + lasts(fault))
      .map((fault) => ` ${fault.sentence}`);
    const order = cycle?.order && this.scene.shown.length ? ` Order: ${cycle.order}` : "";
    byId("status").textContent = `${this.scene.shown.length} in the scene.${faults.join("")}${order}`;
  }
}

loadRun().then((run) => {
  window.player = new Player(run);
  document.body.dataset.ready = "true";
});
