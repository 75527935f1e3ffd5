// The junction from above. Points are taken relative to the view's centre before they reach the
// canvas, whose single precision would not hold map coordinates.

class Scene {
  constructor(run) {
    Object.assign(this, { run, canvas: byId("scene"), time: 0, shown: [] });
    this.roads = Object.values(run.routes).map((r) => r.x.map((x, i) => [x, r.y[i]]));
    this.zones = run.movements.flatMap((movement) => Object.entries(movement.zones).map(
      ([name, [enter, leave]]) => {
        const [from, to] = [enter + movement.length / 2, leave - movement.length / 2];
        const route = run.routes[movement.route];
        return { name, points: this.stretch(route, from, Math.max(to, from + 0.5)) };
      }));
    this.listen();
    this.fitJunction();
  }

  stretch(route, from, to) {
    return [from, ...route.stations.filter((s) => s > from && s < to), to].map(
      (s) => [interpolate(route.stations, route.x, s), interpolate(route.stations, route.y, s)]);
  }

  fit(points, margin) {
    const [x, y] = [0, 1].map((axis) => extent([points.map((point) => point[axis])]));
    this.centre = [(x[0] + x[1]) / 2, (y[0] + y[1]) / 2];
    this.scale = Math.min(
      this.canvas.clientWidth / (x[1] - x[0] + 2 * margin),
      this.canvas.clientHeight / (y[1] - y[0] + 2 * margin));
    this.render();
  }

  fitAll() { this.fit(this.roads.flat(), 8); }

  fitJunction() {
    if (this.zones.length) this.fit(this.zones.flatMap((zone) => zone.points), 40);
    else this.fitAll();
  }

  /** 0 if a vehicle is in view then; else the first time at which three are, or the most. */
  firstSight() {
    const { run, scale, centre, canvas } = this, step = 0.5;
    const reach = [canvas.clientWidth, canvas.clientHeight].map((pixels) => pixels / 2 / scale);
    const counts = new Map();
    for (const v of run.vehicles.filter(({ kind }) => kind !== "pedestrian")) {
      for (let i = Math.ceil(v.time[0] / step); i * step <= v.time.at(-1); i++) {
        const within = i ? 0.8 : 1; // Later on, one at the very edge does not count.
        const seen = [v.x, v.y].every((values, axis) => (
          Math.abs(interpolate(v.time, values, i * step) - centre[axis]) < within * reach[axis]));
        if (seen) counts.set(i, Math.min((counts.get(i) ?? 0) + 1, 3));
      }
    }
    if (!counts.size || counts.has(0)) return 0;
    return step * [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0][0];
  }

  /** Zooms about a point, given in pixels from the canvas's middle. */
  zoom(factor, dx = 0, dy = 0) {
    const scale = clamp(this.scale * factor, 0.05, 200), shift = 1 / this.scale - 1 / scale;
    this.centre = [this.centre[0] + dx * shift, this.centre[1] - dy * shift];
    this.scale = scale;
    this.render();
  }

  listen() {
    const { canvas } = this;
    byId("fit-junction").onclick = () => this.fitJunction();
    byId("fit-all").onclick = () => this.fitAll();
    byId("zoom-in").onclick = () => this.zoom(1.5);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.5);
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // A plain wheel scrolls the page.
      event.preventDefault();
      const { offsetX, offsetY, deltaY } = event;
      this.zoom(1.003 ** -deltaY, offsetX - canvas.clientWidth / 2, offsetY - canvas.clientHeight / 2);
    }, { passive: false });
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointerleave = (event) => showTip(event, "");
    canvas.onpointermove = (event) => {
      if (event.buttons === 1) {
        this.centre[0] -= event.movementX / this.scale;
        this.centre[1] += event.movementY / this.scale;
        this.render();
      }
      const near = this.shown.find(({ x, y }) => (
        Math.hypot(x - event.offsetX, y - event.offsetY) < Math.max(12, 2 * this.scale)));
      const { label, kind, type, route } = near?.vehicle ?? {};
      const about = [this.run.signal && KINDS[kind]?.name, type, route].filter(Boolean).join(", ");
      showTip(event, near && `${label} (${about}): `
        + `${near.at("position").toFixed(1)} m, ${near.at("speed").toFixed(1)} m/s`);
    };
  }

  render(time = this.time) {
    this.time = time;
    const { pen, width, height } = surface(this.canvas), { run, scale, centre } = this;
    const pixel = ([x, y]) => (
      [width / 2 + (x - centre[0]) * scale, height / 2 - (y - centre[1]) * scale]);
    const stroke = (lines, metres, colour) => {
      pen.beginPath();
      for (const line of lines) {
        line.forEach((point, i) => (i ? pen.lineTo(...pixel(point)) : pen.moveTo(...pixel(point))));
      }
      pen.lineWidth = metres * scale;
      pen.strokeStyle = colour;
      pen.stroke();
    };
    pen.fillStyle = theme("ground");
    pen.fillRect(0, 0, width, height);
    stroke(this.roads, run.lane_width + 0.3, theme("marking"));
    stroke(this.roads, run.lane_width - 0.25, theme("road"));
    const busy = new Set(Object.keys(run.occupancy).filter(
      (zone) => run.occupancy[zone].some(([, from, to]) => from <= time && time <= to)));
    const zones = (list) => list.map((zone) => zone.points);
    stroke(zones(this.zones), 0.7 * run.lane_width, "#80808030");
    stroke(zones(this.zones.filter((z) => busy.has(z.name))), 0.7 * run.lane_width, "#ffc40080");
    if (run.signal) drawSignal(run, time, stroke);
    this.shown = run.vehicles
      .filter((vehicle) => vehicle.time[0] <= time + 1e-6 && time <= vehicle.time.at(-1) + 1e-6)
      .map((vehicle) => {
        const at = (name) => interpolate(vehicle.time, vehicle[name], time);
        const [x, y] = pixel([at("x"), at("y")]);
        return { vehicle, at, x, y };
      });
    const driven = this.shown.filter(({ vehicle }) => vehicle.kind !== "pedestrian");
    for (const shown of driven) this.drawVehicle(pen, shown);
    for (const shown of this.shown) if (!driven.includes(shown)) this.drawPedestrian(pen, shown);
    if (scale > 2) for (const shown of driven) this.drawName(pen, shown);
    this.drawRuler(pen, height);
  }

  drawVehicle(pen, { vehicle, at, x, y }) {
    const { length, width } = vehicle;
    pen.save();
    pen.translate(x, y);
    pen.rotate(-at("heading"));
    pen.scale(this.scale, this.scale);
    pen.fillStyle = vehicle.colour;
    pen.fillRect(-length / 2, -width / 2, length, width);
    if (vehicle.kind === "human") {
      pen.lineWidth = 1.5 / this.scale;
      pen.strokeStyle = theme("ink");
      pen.strokeRect(-length / 2, -width / 2, length, width);
    }
    pen.fillStyle = "#ffffffb0"; // The windscreen shows which way it faces.
    pen.fillRect(length / 2 - Math.min(1.7, 0.35 * length), -0.38 * width, 0.6, 0.76 * width);
    pen.restore();
  }

  /** A dot, which stays visible however far out the view is. */
  drawPedestrian(pen, { vehicle, x, y }) {
    pen.beginPath();
    pen.arc(x, y, Math.max(0.25 * this.scale, 4), 0, 2 * Math.PI);
    pen.fillStyle = vehicle.colour;
    pen.fill();
  }

  /** The name goes on the vehicle's right, which is usually off the road. */
  drawName(pen, { vehicle, at, x, y }) {
    const [right, down] = [Math.sin(at("heading")), Math.cos(at("heading"))];
    const name = vehicle.id.length > 12 ? `…${vehicle.id.slice(-11)}` : vehicle.id;
    const away = this.run.lane_width / 2 * this.scale + 3, half = pen.measureText(name).width / 2;
    pen.textAlign = "center";
    pen.fillStyle = theme("ink");
    pen.fillText(name, x + right * (away + half), y + down * (away + 7));
  }

  drawRuler(pen, height) {
    const metres = linearTicks(0, 600 / this.scale, 10)[1];
    pen.fillStyle = theme("faint");
    pen.fillRect(12, height - 14, metres * this.scale, 2);
    pen.textAlign = "left";
    pen.fillText(`${metres} m`, 12, height - 24);
  }
}
