// The lanes. Only what is in view is drawn, from thinned-out curves, so a whole act costs no more than a bar.

const RULER = 36;
const CLOSEST_SECONDS = 1.5;
const COLOURS = { ink: "#1b1f24", soft: "#57606a", line: "#e1e5ea", blue: "#0072b2", orange: "#d55e00", band: "#f6f8fa", curve: "#c3ccd6" };
const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600];

// Level k holds the maximum of each 4 ** k frames.
function pyramid(curve) {
  const levels = [curve];
  while (curve.length > 256) {
    const coarser = new Uint8Array(Math.ceil(curve.length / 4));
    for (let i = 0; i < curve.length; i++) coarser[i >> 2] = Math.max(coarser[i >> 2], curve[i]);
    levels.push((curve = coarser));
  }
  return levels;
}

class Timeline {
  constructor(canvas, annotation) {
    Object.assign(this, { canvas, annotation, data: annotation.data, context: canvas.getContext("2d") });
    this.pyramids = annotation.curves.map(pyramid);
    this.laneHeight = this.data.labels.length > 12 ? 26 : 38;
    this.barLines = this.data.measures.filter(([, measure]) => Number.isInteger(measure));
    this.hatch = this.stripes();
    this.show(0, this.data.duration);
  }

  stripes() {
    const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
    const pen = tile.getContext("2d");
    pen.fillStyle = COLOURS.orange;
    for (let row = 0; row < 6; row++) for (let k = 0; k < 4; k++) pen.fillRect((11 - row + k) % 6, row, 1, 1);
    return this.context.createPattern(tile, "repeat");
  }

  resize() {
    this.height = RULER + this.laneHeight * this.data.labels.length;
    this.canvas.style.height = `${this.height + 2}px`;
    this.width = this.canvas.clientWidth;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = "13px system-ui, sans-serif";
    const longest = Math.max(50, ...this.data.labels.map((label) => this.context.measureText(label).width));
    this.left = Math.round(Math.min(longest + 16, 0.28 * this.width));
  }

  show(start, span) {
    this.span = Math.min(this.data.duration, Math.max(span, CLOSEST_SECONDS));
    this.start = Math.max(0, Math.min(start, this.data.duration - this.span));
  }

  zoom(factor, about) {
    const span = Math.min(this.data.duration, Math.max(this.span / factor, CLOSEST_SECONDS));
    this.show(about - ((about - this.start) * span) / this.span, span);
  }

  holds(seconds) { return seconds >= this.start && seconds <= this.start + this.span; }
  x(seconds) { return this.left + ((seconds - this.start) / this.span) * (this.width - this.left); }
  seconds(x) { return this.start + ((x - this.left) / (this.width - this.left)) * this.span; }
  laneAt(y) { return Math.min(Math.floor((y - RULER) / this.laneHeight), this.data.labels.length - 1); }

  eventAt(x, y) {
    const distance = (event) => Math.max(this.x(event.start) - x, x - this.x(event.end), 0);
    const near = (this.annotation.lanes[this.laneAt(y)] ?? []).filter((event) => distance(event) <= 4);
    return near.sort((a, b) => distance(a) - distance(b))[0];
  }

  draw({ playhead, selected, lane: current, dragged }) {
    const pen = this.context;
    pen.clearRect(0, 0, this.width, this.height);
    this.data.labels.forEach((_, lane) => {
      pen.fillStyle = lane % 2 ? "#fff" : COLOURS.band;
      pen.fillRect(0, RULER + lane * this.laneHeight, this.width, this.laneHeight);
    });
    this.drawRuler();
    this.data.labels.forEach((_, lane) => {
      this.drawCurve(lane);
      for (const event of this.annotation.misses[lane]) this.drawEvent(event, "miss");
      for (const event of this.annotation.lanes[lane]) this.drawEvent(event, event.state === "rejected" ? "rejected" : event.outcome);
    });
    if (dragged ?? selected) this.drawEvent(dragged ?? selected, "selected");
    pen.fillStyle = COLOURS.ink;
    pen.fillRect(this.x(playhead) - 1, 0, 2, this.height);
    this.drawNames(current);
  }

  drawRuler() {
    const pen = this.context;
    const step = TIME_STEPS.find((step) => this.x(this.start + step) - this.left > 70) ?? this.span;
    const tick = (x, top, text, lined) => {
      pen.fillStyle = COLOURS.line;
      pen.fillRect(x, top, 1, lined ? this.height : 16);
      pen.fillStyle = COLOURS.soft;
      pen.fillText(text, x + 4, top + 13);
    };
    for (let n = Math.ceil(this.start / step); n * step < this.start + this.span; n++) {
      tick(this.x(n * step), 0, clock(n * step, step < 1 ? 1 : 0), !this.barLines.length);
    }
    const bars = this.barLines.filter(([seconds]) => this.holds(seconds));
    const every = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((n) => bars.length / n < (this.width - this.left) / 44) ?? 1000;
    for (const [seconds, measure] of bars) if (measure % every === 0) tick(this.x(seconds), 18, measure, true);
  }

  drawCurve(lane) {
    const pen = this.context;
    const framesPerPixel = (this.span * this.data.rate) / (this.width - this.left);
    const level = Math.max(0, Math.min(Math.ceil(Math.log(framesPerPixel) / Math.log(4)), this.pyramids[lane].length - 1));
    const [curve, rate] = [this.pyramids[lane][level], this.data.rate / 4 ** level];
    const [bottom, scale] = [RULER + (lane + 1) * this.laneHeight - 1, (this.laneHeight - 3) / 255];
    pen.fillStyle = COLOURS.curve;
    for (let i = Math.floor(this.start * rate); i < Math.min(curve.length, (this.start + this.span) * rate); i++) {
      const [from, to] = [Math.round(this.x(i / rate)), Math.round(this.x((i + 1) / rate))];
      if (curve[i] > 4) pen.fillRect(from, bottom, Math.max(to - from, 1), -scale * curve[i]);
    }
  }

  drawEvent(event, look) {
    if (event.end < this.start || event.start > this.start + this.span) return;
    const pen = this.context;
    const x = Math.max(this.x(event.start), -10);
    const box = [x, RULER + (event.lane + 0.4) * this.laneHeight, Math.max(Math.min(this.x(event.end), this.width + 10) - x, 2), 0.5 * this.laneHeight];
    if (look === "selected" || look === "miss" || look === "rejected") {
      const margin = look === "selected" ? 3 : 0;
      pen.strokeStyle = look === "rejected" ? COLOURS.soft : COLOURS.ink;
      pen.lineWidth = look === "rejected" ? 1 : 2;
      pen.setLineDash(look === "miss" && box[2] > 6 ? [4, 3] : []);
      pen.strokeRect(box[0] - margin, box[1] - margin, box[2] + 2 * margin, box[3] + 2 * margin);
      pen.fillStyle = COLOURS.soft;
      if (look === "rejected") pen.fillRect(box[0], box[1] + box[3] / 2, box[2], 1);
      return;
    }
    pen.fillStyle = look !== "false alarm" ? COLOURS.blue : box[2] > 4 ? this.hatch : COLOURS.orange;
    // A narrow false alarm has no room for stripes, so it is told by its height.
    if (look === "false alarm" && box[2] <= 4) box[3] /= 2;
    pen.fillRect(...box);
    if (event.state === "accepted") {
      pen.fillStyle = COLOURS.ink;
      pen.fillText("✓", box[0], box[1] - 1);
    }
  }

  drawNames(current) {
    const pen = this.context;
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, this.left, this.height);
    pen.fillStyle = COLOURS.soft;
    pen.fillText("Time", 6, 13);
    if (this.barLines.length) pen.fillText("Measure", 6, 31, this.left - 8);
    this.data.labels.forEach((label, lane) => {
      const top = RULER + lane * this.laneHeight;
      pen.fillStyle = lane === current ? "#d6ebf8" : lane % 2 ? "#fff" : COLOURS.band;
      pen.fillRect(0, top, this.left, this.laneHeight);
      pen.fillStyle = COLOURS.ink;
      let text = label;
      while (text.length > 2 && pen.measureText(text).width > this.left - 10) text = `${text.slice(0, -2)}…`;
      pen.fillText(text, 6, top + this.laneHeight / 2 + 5);
    });
  }
}
