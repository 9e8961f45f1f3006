// A lane for each motif. Its name is ordinary text that may wrap, and the lane is as high as that needs.

const MOST_TIERS = 4;
const [LOWEST_LANE, USUAL_LANE, HIGHEST_LANE] = [21, 28, 42];

const lanes = {
  shown: [],
  rows: new Map(),
  boxes: new Map(),

  // Lanes with nothing in them fold away, unless all are wanted or it is the chosen one. Other views show that alone.
  fold() {
    const wanted = (lane) => lane === state.lane || (state.view === "listen" && ($("all-lanes").checked || !state.track.isEmpty(lane)));
    this.shown = [...data.labels.keys()].filter(wanted);
    const row = (lane) => coloured(make("div", { onclick: () => select(null, lane) }, make("span", {}, make("b", {}, nameOf(lane)), " ", make("small", {}, otherNames(lane)))), lane);
    renew($("lane-names"), this.shown, lookOf, row);
    for (const child of $("lane-names").children) child.classList.toggle("current", child.item === state.lane);
  },

  // They share the room, and scroll only if even the lowest would not fit.
  fit(room) {
    const height = clamp(Math.floor(room / this.shown.length), LOWEST_LANE, HIGHEST_LANE);
    $("lanes").style.setProperty("--lane", `${height}px`);
    $("lanes").classList.toggle("crowded", height < USUAL_LANE + 4);
  },

  reveal(lane) {
    const [row, view] = [[...$("lane-names").children].find((own) => own.item === lane), $("timeline")];
    if (row) view.scrollTop = clamp(view.scrollTop, $("head").offsetHeight + row.offsetTop + row.offsetHeight - view.clientHeight, row.offsetTop);
  },

  countHidden() {
    const view = $("timeline");
    const room = view.clientHeight - $("head").offsetHeight;
    const hidden = [...this.rows.values()].filter(({ top, height }) => top + height / 2 < view.scrollTop || top + height / 2 > view.scrollTop + room);
    Object.assign($("more-lanes"), { hidden: !hidden.length, textContent: `${counted(hidden.length, "more lane")} ↕` });
  },

  turnPage() {
    const view = $("timeline");
    const atEnd = view.scrollTop + view.clientHeight >= view.scrollHeight - 2;
    view.scrollTop = atEnd ? 0 : view.scrollTop + view.clientHeight - $("head").offsetHeight;
  },

  measure() {
    this.rows = new Map([...$("lane-names").children].map((row) => [row.item, { top: row.offsetTop, height: row.offsetHeight }]));
  },

  laneAt(y) {
    return this.shown.find((lane) => y < this.rows.get(lane)?.top + this.rows.get(lane)?.height) ?? null;
  },

  eventAt(x, y) {
    const across = ([left, , width]) => Math.max(left - x, x - left - width, 0);
    const distance = (event) => ((box) => across(box) + Math.max(box[1] - y, y - box[1] - box[3], 0))(this.boxes.get(event));
    const lane = this.laneAt(y);
    const near = [...this.boxes.keys()].filter((event) => event.lane === lane && across(this.boxes.get(event)) <= 4);
    const [nearest] = near.sort((a, b) => distance(a) - distance(b));
    return nearest && present(nearest);
  },

  box(event, tier = 0, tiers = 1) {
    const row = this.rows.get(event.lane);
    const x = Math.max(timeline.x(event.start), -10);
    const width = Math.max(Math.min(timeline.x(event.end), timeline.width + 10) - x - 1, 3);
    const height = Math.min(row.height - 6, tiers > 1 ? 34 : 22);
    return [x, row.top + (row.height + height) / 2 - ((tier + 1) * height) / tiers, width, height / tiers - (tiers > 1)];
  },

  // Events that would cover each other at this zoom are stacked.
  stack(events) {
    let [cluster, ends] = [[], []];
    const close = () => {
      for (const [event, tier] of cluster) this.boxes.set(event, this.box(event, tier, ends.length));
      [cluster, ends] = [[], []];
    };
    for (const event of events) {
      const [x, , width] = this.box(event);
      if (ends.every((end) => end <= x)) close();
      const free = ends.findIndex((end) => end <= x);
      const tier = free >= 0 ? free : ends.length < MOST_TIERS ? ends.length : ends.indexOf(Math.min(...ends));
      ends[tier] = x + width + 0.9;
      cluster.push([event, tier]);
    }
    close();
  },
};

function drawLanes() {
  const { track, selected, dragged } = state;
  const inView = (event) => timeline.inView(event);
  lanes.measure();
  lanes.countHidden();
  lanes.boxes.clear();
  const { pen, width, height } = freshPen($("lane-canvas"));
  pen.fillStyle = INKS.line;
  for (const [seconds] of barLines()) pen.fillRect(Math.round(timeline.x(seconds)), 0, 1, height);
  for (const lane of lanes.shown) {
    pen.fillStyle = INKS.line;
    pen.fillRect(0, lanes.rows.get(lane).top, width, 1);
    drawFit(pen, lane);
    let events = track.lanes[lane].filter(inView);
    // A match under review may be too weak for the threshold, or have been moved by a new search.
    if (selected?.lane === lane && !events.includes(selected) && inView(selected)) {
      events = [...events.filter((event) => event.state !== "found" || !samePlace(event, selected)), selected];
    }
    lanes.stack(events.sort(byStart));
    for (const event of track.misses[lane].filter(inView)) outline(pen, lanes.box(event), INKS.ink, [4, 3]);
    for (const event of events) drawEvent(pen, event, lanes.boxes.get(event));
  }
  const [x, y, across, down] = (dragged ? lanes.box(dragged) : lanes.boxes.get(selected)) ?? [];
  if (x !== undefined) outline(pen, [x - 3, y - 3, across + 6, down + 6], INKS.ink, [], 2);
}

// How well the motif fits, also where it was not listed. It fills half the lane where the motif is just listed.
function drawFit(pen, lane) {
  const { track } = state;
  const row = lanes.rows.get(lane);
  const [bottom, scale] = [row.top + row.height, (row.height - 2) / 255];
  Object.assign(pen, { fillStyle: colourOf(lane), globalAlpha: 0.2 });
  for (const find of track.finds?.[lane].filter((own) => own.level < state.level && timeline.inView(own)) ?? []) {
    pen.fillRect(timeline.x(find.start), bottom, timeline.x(find.end) - timeline.x(find.start), -scale * find.level);
  }
  const [curve, rate] = [track.curve(lane), track.data.rate];
  for (let x = 0; curve.length && x < timeline.width; x++) {
    const first = Math.floor(timeline.seconds(x) * rate);
    let level = curve[first] ?? 0;
    for (let i = Math.min(curve.length, Math.floor(timeline.seconds(x + 1) * rate)) - 1; i > first; i--) level = Math.max(level, curve[i]);
    if (level > 4) pen.fillRect(x, bottom, 1, -scale * level);
  }
  pen.globalAlpha = 1;
}

function trace(pen, [x, y, width, height]) {
  pen.beginPath();
  pen.roundRect(x, y, width, height, Math.min(4, width / 2, height / 2));
}

function outline(pen, [x, y, width, height], colour, dashes = [], lineWidth = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth }).setLineDash(width > 6 ? dashes : []);
  trace(pen, [x + 0.5, y + 0.5, width - 1, height - 1]);
  pen.stroke();
}

// Each state has a shape of its own, since the colour belongs to the motif.
function drawEvent(pen, event, box) {
  const [x, y, width, height] = box;
  const colour = colourOf(event.lane);
  if (event.state === "rejected") {
    outline(pen, box, "#6b7488");
    pen.fillStyle = "#6b7488";
    return pen.fillRect(x, y + height / 2, width, 1);
  }
  const [alarm, doubtful] = [event.outcome === "false alarm", isDoubtful(event)];
  Object.assign(pen, { fillStyle: colour, globalAlpha: alarm ? 0.12 : doubtful ? 0.28 : 1 });
  trace(pen, box);
  pen.fill();
  pen.globalAlpha = 1;
  if (alarm) hatch(pen, box, colour);
  if (alarm || doubtful) outline(pen, box, colour, alarm ? [] : [3, 2]);
  if (event.state === "accepted" && !alarm && width >= 11 && height >= 9) {
    const left = Math.max(x, 0) + Math.min(6, (width - 8) / 2);
    Object.assign(pen, { strokeStyle: INKS.ground, lineWidth: 1.8 }).setLineDash([]);
    pen.stroke(new Path2D(`M${left} ${y + height / 2}l3 3l5 -6`));
  }
}

function hatch(pen, [x, y, width, height], colour) {
  pen.save();
  pen.clip();
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5 }).setLineDash([]);
  for (let left = x - height; left < x + width; left += 6) pen.stroke(new Path2D(`M${left} ${y + height}l${height} ${-height}`));
  pen.restore();
}

on("track", () => { $("timeline").scrollTop = 0; });
on("start", () => {
  $("all-lanes").onchange = () => select(state.selected);
  $("more-lanes").onclick = () => lanes.turnPage();
  $("timeline").onscroll = () => lanes.countHidden();
});
