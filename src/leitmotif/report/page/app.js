// The player, the controls and the lists.

const LEAD_SECONDS = 0.2;
const NUDGE_SECONDS = 0.1;
const $ = (id) => document.getElementById(id);
const make = (tag, properties = {}, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

const data = JSON.parse($("data").textContent);
const annotation = new Annotation(data);
const timeline = new Timeline($("timeline"), annotation);
const audio = $("audio");
const state = { playhead: 0, selected: null, dragged: null, lane: 0, stopAt: null, waiting: false, sounding: null };

function describe(event, outcome = event.outcome) {
  const measure = annotation.measureAt(event.start + LEAD_SECONDS);
  const notes = [measure !== null && `m. ${measure}`, event.score?.toFixed(2), event.state !== "found" && event.state];
  if (event.state !== "rejected") notes.push(outcome);
  return [`${clock(event.start)}–${clock(event.end)}`, ...notes.filter(Boolean)].join(" · ");
}

function redraw() {
  if (state.waiting) return;
  state.waiting = true;
  requestAnimationFrame(() => {
    state.waiting = false;
    if (!audio.paused) followPlayback();
    timeline.draw(state);
    showPosition();
    $("scroll").disabled = timeline.span >= data.duration;
    $("scroll").value = timeline.start / (data.duration - timeline.span) || 0;
  });
}

function followPlayback() {
  const wasInView = timeline.holds(state.playhead);
  state.playhead = audio.currentTime;
  if (state.stopAt !== null && state.playhead >= state.stopAt) audio.pause();
  else if (wasInView && !timeline.holds(state.playhead)) timeline.show(state.playhead, timeline.span);
  redraw();
}

function showPosition() {
  const measure = annotation.measureAt(state.playhead);
  $("position").textContent = clock(state.playhead) + (measure === null ? "" : ` · measure ${measure}`);
  const sounds = (event) => event.start <= state.playhead && state.playhead < event.end && event.state !== "rejected";
  const names = data.labels.filter((_, lane) => annotation.lanes[lane].some(sounds));
  if (names.join("\n") !== state.sounding) $("sounding").replaceChildren(...names.map((name) => make("b", {}, name)));
  state.sounding = names.join("\n");
}

function seek(seconds) {
  state.stopAt = null;
  audio.currentTime = state.playhead = Math.max(0, Math.min(seconds, data.duration));
  redraw();
}

function hear(event) {
  seek(event.start - LEAD_SECONDS);
  state.stopAt = event.end + LEAD_SECONDS;
  audio.play().catch(() => {});
}

function select(event, lane = event?.lane ?? state.lane) {
  Object.assign(state, { selected: event ?? null, lane });
  $("selection").disabled = !event;
  $("motif").value = lane;
  $("start").value = event?.start.toFixed(2) ?? "";
  $("end").value = event?.end.toFixed(2) ?? "";
  $("status").textContent = event ? `${data.labels[lane]}: ${describe(event)}` : "";
  if (event && !timeline.holds(event.start) && !timeline.holds(event.end)) timeline.show(event.start - timeline.span / 3, timeline.span);
  redraw();
}

function changed(event) {
  select(event);
  $("undo").disabled = !annotation.history.length;
  $("threshold-text").textContent = `${annotation.level === OWN_THRESHOLD ? "as detected, " : ""}${annotation.kept().length} events`;
  [...$("motifs").children].forEach(fillList);
}

function fillList(details, lane) {
  const [events, misses] = [annotation.lanes[lane], annotation.misses[lane]];
  const kept = events.filter((event) => event.state !== "rejected");
  const hits = kept.filter((event) => event.outcome === "hit").length;
  const outcomes = annotation.truth ? ` (${hits} hit, ${kept.length - hits} false, ${misses.length} missed)` : "";
  details.querySelector("span").textContent = ` ${kept.length}${outcomes}`;
  const row = (event, text, chosen) => make("li", {}, make("button", { className: event.state, onclick: () => { select(chosen, lane); hear(event); } }, text));
  const rows = !details.open ? [] : [
    ...events.map((event) => [event.start, row(event, describe(event), event)]),
    ...misses.map((event) => [event.start, row(event, describe(event, "missed"), null)]),
  ];
  details.querySelector("ol").replaceChildren(...rows.sort((a, b) => a[0] - b[0]).map(([, item]) => item));
}

function correct(changes) {
  if (state.selected) changed(annotation.correct(state.selected, changes));
}

function nudge(seconds) {
  if (state.selected) correct({ start: state.selected.start + seconds, end: state.selected.end + seconds });
}

function step(direction) {
  const events = annotation.lanes[state.lane] ?? [];
  const later = events.findIndex((event) => event.start >= state.playhead);
  const from = state.selected ? events.indexOf(state.selected) : (later < 0 ? events.length : later) - (direction > 0);
  if (events[from + direction]) select(events[from + direction]);
}

function changeLane(direction) {
  select(null, Math.max(0, Math.min(state.lane + direction, data.labels.length - 1)));
  $("status").textContent = data.labels[state.lane] ?? "";
}

function zoom(factor) {
  const centre = [state.selected?.start, state.playhead].find((seconds) => seconds > 0 && timeline.holds(seconds));
  timeline.zoom(factor, centre ?? timeline.start + timeline.span / 2);
  redraw();
}

const actions = {
  "zoom-in": () => zoom(2),
  "zoom-out": () => zoom(0.5),
  "zoom-all": () => zoom(0),
  hear: () => state.selected && hear(state.selected),
  accept: () => correct({}),
  reject: () => correct({ state: "rejected" }),
  add: () => data.labels.length && changed(annotation.add(state.lane, state.playhead)),
  undo: () => { annotation.undo(); changed(null); },
  download: () => {
    make("a", { href: URL.createObjectURL(new Blob([annotation.csv()], { type: "text/csv" })), download: `${data.name}.csv` }).click();
    annotation.unsaved = false;
  },
};

const keys = {
  ArrowLeft: (press) => (press.shiftKey ? nudge(-NUDGE_SECONDS) : step(-1)),
  ArrowRight: (press) => (press.shiftKey ? nudge(NUDGE_SECONDS) : step(1)),
  ArrowUp: () => changeLane(-1),
  ArrowDown: () => changeLane(1),
  " ": () => (audio.paused ? audio.play().catch(() => {}) : audio.pause()),
  Escape: () => select(null),
  Enter: actions.hear, a: actions.accept, r: actions.reject, Delete: actions.reject, n: actions.add, u: actions.undo,
  "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"], 0: actions["zoom-all"],
};

function press(down) {
  const { offsetX: x, offsetY: y } = down;
  if (x < timeline.left) return timeline.laneAt(y) >= 0 && select(null, timeline.laneAt(y));
  const event = timeline.eventAt(x, y);
  const [from, to] = event ? [timeline.x(event.start), timeline.x(event.end)] : [];
  const edges = to - from < 18 ? ["start", "end"] : x - from < 6 ? ["start"] : to - x < 6 ? ["end"] : ["start", "end"];
  const viewStart = timeline.start;
  let moved = false;
  timeline.canvas.setPointerCapture(down.pointerId);
  timeline.canvas.onpointermove = (move) => {
    const seconds = timeline.seconds(move.offsetX) - timeline.seconds(x);
    moved ||= Math.abs(move.offsetX - x) > 4;
    // Where events are only a few pixels wide, a drag means scrolling.
    if (moved && to - from > 6) state.dragged = { ...event, ...Object.fromEntries(edges.map((edge) => [edge, event[edge] + seconds])) };
    else if (moved) timeline.show(viewStart - seconds, timeline.span);
    redraw();
  };
  timeline.canvas.onpointerup = timeline.canvas.onpointercancel = (up) => {
    const dragged = state.dragged;
    timeline.canvas.onpointermove = timeline.canvas.onpointerup = timeline.canvas.onpointercancel = state.dragged = null;
    if (up.type === "pointercancel") redraw();
    else if (dragged) changed(annotation.correct(event, { start: dragged.start, end: dragged.end }));
    else if (!moved) {
      select(event, timeline.laneAt(y) < 0 ? state.lane : timeline.laneAt(y));
      if (event) hear(event); else seek(timeline.seconds(x));
    }
  };
}

function connectTimeline(canvas) {
  canvas.onpointerdown = press;
  canvas.ondblclick = ({ offsetX: x, offsetY: y }) => {
    if (x >= timeline.left && timeline.laneAt(y) >= 0 && !timeline.eventAt(x, y)) changed(annotation.add(timeline.laneAt(y), timeline.seconds(x)));
  };
  canvas.onkeydown = (key) => {
    const action = keys[key.key.length === 1 ? key.key.toLowerCase() : key.key];
    if (!action || key.ctrlKey || key.metaKey || key.altKey) return;
    key.preventDefault();
    action(key);
  };
  canvas.addEventListener("wheel", (wheel) => {
    if (wheel.ctrlKey || wheel.metaKey) timeline.zoom(Math.exp(-wheel.deltaY / 200), timeline.seconds(wheel.offsetX));
    else if (Math.abs(wheel.deltaX) > Math.abs(wheel.deltaY)) timeline.show(timeline.seconds(timeline.left + wheel.deltaX), timeline.span);
    else return;
    wheel.preventDefault();
    redraw();
  }, { passive: false });
  window.onresize = () => { timeline.resize(); redraw(); };
  timeline.resize();
}

function connectAudio() {
  audio.onplay = redraw;
  audio.onpause = () => { state.stopAt = null; };
  audio.onseeked = () => {
    state.playhead = audio.currentTime;
    if (!timeline.holds(state.playhead)) timeline.show(state.playhead - timeline.span / 3, timeline.span);
    redraw();
  };
  audio.onerror = () => { $("no-audio").hidden = false; };
  $("audio-file").onchange = ({ target }) => {
    $("no-audio").hidden = true;
    audio.src = URL.createObjectURL(target.files[0]);
  };
  audio.src = data.audioUrl ?? URL.createObjectURL(new Blob([decodeBase64(data.audioMp3)], { type: "audio/mpeg" }));
}

function connectControls() {
  for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
  for (const edge of ["start", "end"]) {
    $(edge).onchange = ({ target }) => (Number.isFinite(target.valueAsNumber) ? correct({ [edge]: target.valueAsNumber }) : select(state.selected));
  }
  $("motif").append(...data.labels.map((label, lane) => make("option", { value: lane }, label)));
  $("motif").onchange = ({ target }) => (state.selected ? correct({ lane: Number(target.value) }) : select(null, Number(target.value)));
  $("threshold").value = OWN_THRESHOLD;
  $("threshold").oninput = ({ target }) => { annotation.setThreshold(target.valueAsNumber); changed(null); };
  $("scroll").oninput = ({ target }) => { timeline.show(target.valueAsNumber * (data.duration - timeline.span), timeline.span); redraw(); };
  $("legend").hidden = !annotation.truth;
  $("motifs").append(...data.labels.map((label, lane) =>
    make("details", { ontoggle: ({ target }) => fillList(target, lane) }, make("summary", {}, make("b", {}, label), make("span")), make("ol"))));
  window.onbeforeunload = (leaving) => { if (annotation.unsaved) leaving.preventDefault(); };
}

connectTimeline(timeline.canvas);
connectAudio();
connectControls();
changed(null);
