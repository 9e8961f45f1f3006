// The stretch of time in view, and the head of the timeline: its ruler and the waveform.

const CLOSEST_SECONDS = 1.5;
const FAINTEST_PEAK = 40;
const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600];
const INKS = { ink: "#eceef4", soft: "#98a1b3", line: "#ffffff12", wave: "#5d6883", ground: "#12141a" };

const timeline = {
  start: 0,
  span: 1,
  width: 1,
  openingSpan: Infinity,
  waiting: false,
  // From top to bottom. `height` is given the room that the lanes leave, and is 0 if there is nothing to show.
  bands: [],

  show(start, span) {
    this.span = Math.min(state.track.duration, Math.max(span, CLOSEST_SECONDS));
    this.start = clamp(start, 0, state.track.duration - this.span);
    this.redraw();
  },

  zoom(factor, about) {
    const span = Math.min(state.track.duration, Math.max(this.span / factor, CLOSEST_SECONDS));
    this.show(about - ((about - this.start) * span) / this.span, span);
  },

  reveal(seconds) {
    if (!this.holds(seconds)) this.show(seconds - this.span / 3, this.span);
  },

  holds(seconds) { return seconds >= this.start && seconds <= this.start + this.span; },
  inView(event) { return event.end >= this.start && event.start <= this.start + this.span; },
  x(seconds) { return ((seconds - this.start) / this.span) * this.width; },
  seconds(x) { return this.start + (x / this.width) * this.span; },

  redraw() {
    if (this.waiting) return;
    this.waiting = true;
    requestAnimationFrame(() => {
      this.waiting = false;
      emit("draw");
    });
  },
};

function drawTimes(pen, top, height) {
  const step = TIME_STEPS.find((seconds) => (seconds / timeline.span) * timeline.width > 70) ?? timeline.span;
  for (let n = Math.ceil(timeline.start / step); n * step < timeline.start + timeline.span; n++) {
    drawTick(pen, n * step, top, height, clock(n * step, step < 1 ? 1 : 0));
  }
}

function barLines() {
  const bars = state.track.data.measures.filter(([seconds, measure]) => Number.isInteger(measure) && timeline.holds(seconds));
  const every = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((n) => bars.length / n < timeline.width / 44) ?? 1000;
  return bars.filter(([, measure]) => measure % every === 0);
}

function drawTick(pen, seconds, top, height, text) {
  const x = Math.round(timeline.x(seconds));
  pen.fillStyle = "#ffffff26";
  pen.fillRect(x, top + 4, 1, height - 4);
  pen.fillStyle = INKS.soft;
  if (x + 4 + pen.measureText(text).width < timeline.width) pen.fillText(text, x + 4, top + height - 6);
}

// Loudness from 0 to 255, spread evenly over the track, and scaled to what is in view. Where a motif sounds, it takes that colour.
function drawWave(pen, top, height) {
  const { track } = state;
  const wave = (track.wave ??= track.data.wave && decodeBase64(track.data.wave));
  if (!wave) return;
  const [rate, middle] = [wave.length / track.duration, top + height / 2];
  const levels = Array.from({ length: Math.ceil(timeline.width / 3) }, (_, bar) => {
    const first = Math.floor(timeline.seconds(3 * bar) * rate);
    const own = wave.subarray(first, Math.max(first + 1, Math.floor(timeline.seconds(3 * bar + 3) * rate)));
    return own.reduce((sum, level) => sum + level / own.length, 0);
  });
  const [outline, loudest] = [new Path2D(), Math.max(FAINTEST_PEAK, ...levels)];
  levels.forEach((level, bar) => {
    const reach = Math.max(0.5, (level / loudest) * (height / 2 - 4));
    outline.rect(3 * bar, middle - reach, 2, 2 * reach);
  });
  pen.save();
  pen.clip(outline);
  pen.fillStyle = INKS.wave;
  pen.fillRect(0, top, timeline.width, height);
  for (const event of track.kept.filter((own) => timeline.inView(own))) {
    pen.fillStyle = colourOf(event.lane);
    pen.globalAlpha = isDoubtful(event) ? 0.5 : 1;
    pen.fillRect(timeline.x(event.start), top, timeline.x(event.end) - timeline.x(event.start), height);
  }
  pen.restore();
}

timeline.bands.push(
  { name: "Time", height: () => 22, draw: drawTimes },
  {
    name: "Measure",
    height: () => (state.track.data.measures.length ? 20 : 0),
    draw: (pen, top, height) => barLines().forEach(([seconds, measure]) => drawTick(pen, seconds, top, height, measure)),
  },
  { name: "Sound", height: (room) => (state.track.data.wave || data.live ? clamp(Math.round(0.34 * room), 36, 88) : 0), draw: drawWave },
);

// What the window leaves for the timeline. A small one scrolls as a whole.
function timelineRoom() {
  const others = $("desk").scrollHeight - $("timeline").clientHeight;
  return getComputedStyle($("desk")).maxHeight === "none" ? 180 + 36 * lanes.shown.length : $("listen").clientHeight - others;
}

function drawHead() {
  let room = timelineRoom();
  const bands = timeline.bands.flatMap((band) => {
    const height = band.height(room - USUAL_LANE * lanes.shown.length);
    room -= height;
    return height ? [{ ...band, height }] : [];
  });
  lanes.fit(room);
  renew($("head-names"), bands, (band) => [band.name, band.height], (band) => make("div", { style: `height:${band.height}px` }, band.name));
  const { pen, width } = freshPen($("head-canvas"));
  timeline.width = width;
  let top = 0;
  for (const band of bands) {
    band.draw(pen, top, band.height);
    top += band.height;
  }
}

function placeOverlay() {
  const { range } = state;
  $("playhead").style.transform = `translateX(${timeline.x(state.playhead)}px)`;
  $("range").hidden = !range;
  if (range) Object.assign($("range").style, { left: `${timeline.x(range.start)}px`, width: `${timeline.x(range.end) - timeline.x(range.start)}px` });
}

function zoom(factor) {
  const centre = [state.range?.start, state.selected?.start, state.playhead].find((seconds) => seconds > 0 && timeline.holds(seconds));
  timeline.zoom(factor, centre ?? timeline.start + timeline.span / 2);
}

// A drag scrolls, and a click moves the playhead.
function scrollOrSeek(down, clicked = () => {}) {
  const [from, seconds] = [timeline.start, timeline.seconds(down.offsetX)];
  const scroll = (across) => timeline.show(from - (across / timeline.width) * timeline.span, timeline.span);
  drag(down, down.target, scroll, (moved) => {
    if (moved) return;
    clicked();
    seek(seconds);
  });
}

on("start", () => {
  $("head-canvas").onpointerdown = scrollOrSeek;
  $("timeline").addEventListener("wheel", (wheel) => {
    const x = wheel.clientX - $("head-canvas").getBoundingClientRect().left;
    if (wheel.ctrlKey || wheel.metaKey) timeline.zoom(Math.exp(-wheel.deltaY / 200), timeline.seconds(x));
    else if (Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) timeline.show(timeline.seconds(wheel.deltaX), timeline.span);
    else if (wheel.shiftKey) timeline.show(timeline.seconds(wheel.deltaY), timeline.span);
    else return;
    wheel.preventDefault();
  }, { passive: false });
  new ResizeObserver(() => timeline.redraw()).observe($("timeline"));
  window.addEventListener("resize", () => timeline.redraw());
});
on("track", () => timeline.show(0, timeline.openingSpan));
on("change", () => timeline.show(timeline.start, timeline.span));
on("draw", () => {
  if (!$("timeline").offsetParent) return;
  drawHead();
  drawLanes();
  placeOverlay();
});
on("tick", (before) => {
  // The view turns its page with the music, unless the reader has scrolled away.
  if (timeline.holds(before) && !timeline.holds(state.playhead) && !playback.loop) timeline.show(state.playhead, timeline.span);
  placeOverlay();
});
