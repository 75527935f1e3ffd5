// A small canvas chart: axes, lines, dots, bars and a tooltip for the nearest of them.

function linearTicks(low, high, count, whole) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((m) => m * decade >= rough) * decade, whole ? 1 : 0);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high + 1e-9; i++) {
    ticks.push(Number((i * step).toPrecision(10)));
  }
  return ticks;
}

const brief = (value) => (value && Math.abs(value) < 0.01
  ? value.toExponential(1) : String(Number(value.toPrecision(4))));

class Chart {
  /** `draw(chart)` calls `axes` and then adds marks. `onPick(x)` makes the chart clickable. */
  constructor(id, height, draw, onPick) {
    this.draw = draw;
    this.box = Object.assign(document.createElement("div"), { className: "chart" });
    this.canvas = document.createElement("canvas");
    this.canvas.style.height = `${height}px`;
    this.cursor = Object.assign(document.createElement("div"), { className: "cursor", hidden: true });
    this.legend = Object.assign(document.createElement("p"), { className: "legend" });
    this.box.append(this.canvas, this.cursor);
    byId(id).append(this.box, this.legend);
    const pick = (event) => onPick && event.buttons === 1 && onPick(this.xAt(event.offsetX));
    this.canvas.onpointerdown = pick;
    this.canvas.onpointermove = (event) => {
      pick(event);
      showTip(event, this.describe(event.offsetX, event.offsetY));
    };
    this.canvas.onpointerleave = (event) => showTip(event, "");
  }

  render() {
    Object.assign(this, surface(this.canvas), { marks: [], named: [] });
    this.draw(this);
    showLegend(this.legend, this.named);
  }

  /** With `log`, y is a range of exponents. `rows` names the rows of a bar chart; a row whose name
   * is too long for the margin shows its number, and its name in the tooltip. */
  axes({ x, y, log = false, rows = null, unit = " s", wholeX = false, wholeY = false }) {
    const { pen } = this, left = 62, right = this.width - 14, top = 8, bottom = this.height - 22;
    const pad = rows ? 0 : 0.04 * (y[1] - y[0]) || 0.5, low = y[0] - pad, high = y[1] + pad;
    const level = (value) => bottom - (value - low) / (high - low) * (bottom - top);
    Object.assign(this, { span: x, left, right, top, bottom, unit, rows });
    this.px = (value) => left + (value - x[0]) / (x[1] - x[0]) * (right - left);
    this.py = log ? (value) => level(Math.max(Math.log10(Math.max(value, 0)), low)) : level;
    this.xAt = (pixel) => x[0] + (pixel - left) / (right - left) * (x[1] - x[0]);
    const [grid, faint] = [theme("grid"), theme("faint")];
    const tick = (label, textX, textY, ...line) => {
      pen.fillStyle = grid;
      pen.fillRect(...line.map(Math.round));
      pen.fillStyle = faint;
      pen.fillText(label, textX, textY, left - 8);
    };
    pen.textAlign = "right";
    const ticks = rows ? rows.map((_, i) => i + 0.5)
      : linearTicks(low, high, (bottom - top) / 24, log || wholeY);
    ticks.forEach((value, i) => {
      const power = Math.abs(value) > 3 || value < -1 ? `1e${value}` : 10 ** value;
      let label = rows ? rows[i] : log ? power : value;
      if (rows) {
        if (pen.measureText(label).width > 1.2 * (left - 8)) label = `#${rows.length - i}`;
        this.marks.push((x, y) => [x < left ? Math.abs(y - level(value)) : Infinity, rows[i]]);
      }
      tick(label, left - 6, level(value), left, level(value), right - left, 1);
    });
    pen.textAlign = "center";
    for (const value of linearTicks(x[0], x[1], (right - left) / 60, wholeX)) {
      tick(value + unit, this.px(value), bottom + 13, this.px(value), top, 1, bottom - top);
    }
    pen.beginPath();
    pen.rect(left - 3, 0, right - left + 6, bottom);
    pen.clip();
  }

  /** A line with breaks at missing values, dots, or both. `label(i)` is the tooltip's text. */
  series(xs, ys, { colour, name, label, line = true, dots = 0, width = 1.5 }) {
    const { pen } = this, first = indexAt(xs, this.span[0]);
    const last = Math.min(indexAt(xs, this.span[1]) + 1, xs.length - 1);
    if (name && !label) this.named.push({ name, colour });
    if (!xs.length || xs[0] > this.span[1] || xs.at(-1) < this.span[0]) return;
    const path = new Path2D();
    let joined = false;
    pen.strokeStyle = pen.fillStyle = colour;
    for (let i = first; i <= last; i++) {
      if (ys[i] === null) { joined = false; continue; }
      const x = this.px(xs[i]), y = this.py(ys[i]);
      if (joined) path.lineTo(x, y); else path.moveTo(x, y);
      joined = line;
      if (dots) { pen.beginPath(); pen.arc(x, y, dots, 0, 2 * Math.PI); pen.fill(); }
    }
    pen.lineWidth = width;
    pen.stroke(path);
    this.marks.push((x, y) => {
      const before = indexAt(xs, this.xAt(x)), after = Math.min(before + 1, xs.length - 1);
      const i = this.px(xs[after]) - x < x - this.px(xs[before]) ? after : before;
      if (ys[i] === null) return [Infinity];
      const text = label ? label(i) : `${name}: ${brief(ys[i])} at ${xs[i]}${this.unit}`;
      return [Math.hypot(this.px(xs[i]) - x, this.py(ys[i]) - y), text];
    });
  }

  bar(row, from, to, colour, name) {
    if (to < this.span[0] || from > this.span[1]) return;
    const { pen } = this, left = this.px(from), width = Math.max(this.px(to) - left, 1);
    const top = this.py(row + 0.88), height = this.py(row + 0.12) - top;
    pen.fillStyle = colour;
    pen.globalAlpha = 0.85; // Bars that overlap stay visible.
    pen.fillRect(left, top, width, height);
    pen.globalAlpha = 1;
    pen.strokeStyle = theme("card");
    if (width > 4) pen.strokeRect(left, top, width, height);
    pen.fillStyle = "#fff";
    if (pen.measureText(name).width < width) pen.fillText(name, left + width / 2, top + height / 2);
    const inside = (x, y) => x >= left && x <= left + width && y >= top && y <= top + height;
    const text = `${name}: ${from.toFixed(2)} to ${to.toFixed(2)} s in ${this.rows[row]}`;
    this.marks.push((x, y) => [inside(x, y) ? 0 : Infinity, text]);
  }

  /** A dashed level with a name. */
  rule(value, name) {
    const { pen } = this, y = this.py(value);
    pen.save();
    pen.setLineDash([5, 4]);
    pen.lineWidth = 1;
    pen.strokeStyle = pen.fillStyle = theme("faint");
    pen.stroke(new Path2D(`M${this.left} ${y}H${this.right}`));
    pen.textAlign = "right";
    pen.fillText(name, this.right - 3, y < this.top + 18 ? y + 9 : y - 8);
    pen.restore();
  }

  shade(from, to) {
    const width = Math.max(this.px(to) - this.px(from), 2); // An instant shows as a line.
    this.pen.fillStyle = to > from ? "#e5393514" : "#e5393580";
    this.pen.fillRect(this.px(from), this.top, width, this.bottom - this.top);
  }

  describe(x, y) {
    let best = [18, ""];
    for (const mark of this.marks) {
      const found = mark(x, y);
      if (found[0] < best[0]) best = found;
    }
    return best[1];
  }

  showCursor(x) {
    this.cursor.hidden = false;
    this.cursor.style.left = `${this.px(x)}px`;
  }
}
