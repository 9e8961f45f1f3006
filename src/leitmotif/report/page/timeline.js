// The lanes. Only what is in view is drawn, from thinned-out curves, so a whole act costs no more than a bar.

const RULER = 36;
const CLOSEST_SECONDS = 1.5;
const MOST_TIERS = 4;
const COLOURS = { ink: "#1b1f24", soft: "#57606a", line: "#e1e5ea", blue: "#0072b2", orange: "#d55e00", pale: "#cfe6f5", band: "#f6f8fa", curve: "#c3ccd6" };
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
    this.shown = [];
    this.boxes = new Map();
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

  // Lanes with nothing in them fold away, unless all are wanted or it is the chosen one.
  fold(all, chosen) {
    const shown = [...this.data.labels.keys()].filter((lane) => all || lane === chosen || !this.annotation.isEmpty(lane));
    if (shown.join() === this.shown.join() && this.height) return;
    this.shown = shown;
    this.resize();
  }

  resize() {
    this.laneHeight = this.shown.length > 12 ? 26 : 38;
    this.height = RULER + this.laneHeight * this.shown.length;
    this.canvas.style.height = `${this.height + 2}px`;
    this.width = this.canvas.clientWidth;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = "13px system-ui, sans-serif";
    const longest = Math.max(50, ...this.shown.map((lane) => this.context.measureText(this.title(lane)).width));
    this.left = Math.round(Math.min(longest + 16, 0.28 * this.width));
  }

  title(lane) { return otherNames(lane) ? `${nameOf(lane)} · ${otherNames(lane)}` : nameOf(lane); }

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
  top(lane) { return RULER + this.shown.indexOf(lane) * this.laneHeight; }
  laneAt(y) { return this.shown[Math.min(Math.floor((y - RULER) / this.laneHeight), this.shown.length - 1)] ?? null; }

  eventAt(x, y) {
    const across = ([left, , width]) => Math.max(left - x, x - left - width, 0);
    const distance = (event) => ((box) => across(box) + Math.max(box[1] - y, y - box[1] - box[3], 0))(this.boxes.get(event));
    const near = (this.annotation.lanes[this.laneAt(y)] ?? []).filter((event) => this.boxes.has(event) && across(this.boxes.get(event)) <= 4);
    return near.sort((a, b) => distance(a) - distance(b))[0];
  }

  box(event, tier = 0, tiers = 1) {
    const x = Math.max(this.x(event.start), -10);
    const [width, height] = [Math.max(Math.min(this.x(event.end), this.width + 10) - x - 1, 2), (tiers > 1 ? 0.84 : 0.5) * this.laneHeight];
    return [x, this.top(event.lane) + 0.92 * this.laneHeight - ((tier + 1) * height) / tiers, width, height / tiers - (tiers > 1)];
  }

  // Events that would cover each other at this zoom are stacked.
  stack(events) {
    let [cluster, ends] = [[], []];
    const close = () => {
      for (const [event, tier] of cluster) this.boxes.set(event, this.box(event, tier, ends.length));
      [cluster, ends] = [[], []];
    };
    for (const event of events.filter((event) => this.inView(event))) {
      const [x, , width] = this.box(event);
      if (ends.every((end) => end <= x)) close();
      const free = ends.findIndex((end) => end <= x);
      const tier = free >= 0 ? free : ends.length < MOST_TIERS ? ends.length : ends.indexOf(Math.min(...ends));
      ends[tier] = x + width + 0.9;
      cluster.push([event, tier]);
    }
    close();
  }

  inView(event) { return event.end >= this.start && event.start <= this.start + this.span; }

  draw({ playhead, selected, lane: current, dragged }) {
    const pen = this.context;
    pen.clearRect(0, 0, this.width, this.height);
    this.boxes.clear();
    this.shown.forEach((lane, place) => {
      pen.fillStyle = place % 2 ? "#fff" : COLOURS.band;
      pen.fillRect(0, this.top(lane), this.width, this.laneHeight);
    });
    this.drawRuler();
    for (const lane of this.shown) {
      this.drawCurve(lane);
      this.stack(this.annotation.lanes[lane]);
      for (const event of this.annotation.misses[lane]) this.drawEvent(event, "miss");
      for (const event of this.annotation.lanes[lane]) this.drawEvent(event, event.state === "rejected" ? "rejected" : event.outcome);
    }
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
    const [bottom, scale] = [this.top(lane) + this.laneHeight - 1, (this.laneHeight - 3) / 255];
    pen.fillStyle = COLOURS.curve;
    for (let i = Math.floor(this.start * rate); i < Math.min(curve.length, (this.start + this.span) * rate); i++) {
      const [from, to] = [Math.round(this.x(i / rate)), Math.round(this.x((i + 1) / rate))];
      if (curve[i] > 4) pen.fillRect(from, bottom, Math.max(to - from, 1), -scale * curve[i]);
    }
  }

  drawEvent(event, look) {
    if (!this.inView(event)) return;
    const pen = this.context;
    const box = [...(this.boxes.get(event) ?? this.box(event))];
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
    if (look !== "false alarm" && this.annotation.isDoubtful(event)) {
      pen.fillStyle = COLOURS.pale;
      Object.assign(pen, { strokeStyle: COLOURS.blue, lineWidth: 1 }).setLineDash([2, 2]);
      pen.fillRect(...box);
      pen.strokeRect(box[0] + 0.5, box[1] + 0.5, box[2] - 1, box[3] - 1);
      return;
    }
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
    this.shown.forEach((lane, place) => {
      const top = this.top(lane);
      pen.fillStyle = lane === current ? "#d6ebf8" : place % 2 ? "#fff" : COLOURS.band;
      pen.fillRect(0, top, this.left, this.laneHeight);
      pen.fillStyle = COLOURS.ink;
      let text = this.title(lane);
      if (pen.measureText(text).width > this.left - 10) text = nameOf(lane);
      while (text.length > 2 && pen.measureText(text).width > this.left - 10) text = `${text.slice(0, -2)}…`;
      pen.fillText(text, 6, top + this.laneHeight / 2 + 5);
    });
  }
}
