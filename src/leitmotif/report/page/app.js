// The player and the controls.

const LEAD_SECONDS = 0.2;
const NUDGE_SECONDS = 0.1;
const OTHER_LENGTH_SECONDS = 2;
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
const state = { playhead: 0, selected: null, dragged: null, lane: null, stopAt: null, waiting: false };

function describe(event) {
  const measure = annotation.measureAt(event.start + LEAD_SECONDS);
  const notes = [measure !== null && `m. ${measure}`, event.source && `from ${SOURCES[event.source]}`, event.score?.toFixed(2), annotation.isDoubtful(event) && "doubtful", event.part && `notes ${event.part.join(" to ")}`, keyOf(event), tempoOf(event), event.state !== "found" && event.state];
  if (event.state !== "rejected") notes.push(event.outcome);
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
  $("position").textContent = [clock(state.playhead), annotation.passageAt(state.playhead)?.work.replace(", ", ",\n"), measure !== null && `measure ${measure}`].filter(Boolean).join("\n");
  showSounding();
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
  $("notes").hidden = lane === null || !player.canPlay({ lane });
  $("add").disabled = lane === null;
  $("motif").value = lane ?? "";
  $("relabel").value = event?.lane ?? "";
  timeline.fold($("all-lanes").checked, lane);
  $("start").value = event?.start.toFixed(2) ?? "";
  $("end").value = event?.end.toFixed(2) ?? "";
  $("status").textContent = event ? `${nameOf(lane)}: ${describe(event)}` : "";
  if (event && !timeline.holds(event.start) && !timeline.holds(event.end)) timeline.show(event.start - timeline.span / 3, timeline.span);
  redraw();
}

function changed(event) {
  select(event);
  $("undo").disabled = !annotation.history.length;
  $("threshold-text").textContent = `${annotation.level === OWN_THRESHOLD ? "as detected, " : ""}${annotation.kept().length} events`;
  fillFinds();
  fillMotifs();
}

function correct(changes) {
  if (state.selected) changed(annotation.correct(state.selected, changes));
}

function nudge(seconds) {
  if (state.selected) correct({ start: state.selected.start + seconds, end: state.selected.end + seconds });
}

function step(direction) {
  if (state.lane === null) changeLane(1);
  const events = annotation.lanes[state.lane] ?? [];
  const later = events.findIndex((event) => event.start >= state.playhead);
  const from = state.selected ? events.indexOf(state.selected) : (later < 0 ? events.length : later) - (direction > 0);
  if (events[from + direction]) select(events[from + direction]);
}

function changeLane(direction) {
  const place = Math.max(0, Math.min(timeline.shown.indexOf(state.lane) + direction, timeline.shown.length - 1));
  select(null, timeline.shown[place] ?? null);
  $("status").textContent = state.lane === null ? "" : nameOf(state.lane);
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
  notes: () => state.selected && player.canPlay(state.selected) && player.play(state.selected),
  accept: () => correct({}),
  reject: () => correct({ state: "rejected" }),
  add: () => state.lane !== null && changed(annotation.add(state.lane, state.playhead)),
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
  Enter: actions.hear, m: actions.notes, a: actions.accept, r: actions.reject, Delete: actions.reject, n: actions.add, u: actions.undo,
  "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"], 0: actions["zoom-all"],
};

function press(down) {
  const { offsetX: x, offsetY: y } = down;
  if (x < timeline.left) return timeline.laneAt(y) !== null && select(null, timeline.laneAt(y));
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
      select(event, timeline.laneAt(y) ?? state.lane);
      if (event) hear(event); else seek(timeline.seconds(x));
    }
  };
}

function connectTimeline(canvas) {
  canvas.onpointerdown = press;
  canvas.ondblclick = ({ offsetX: x, offsetY: y }) => {
    if (x >= timeline.left && timeline.laneAt(y) !== null && !timeline.eventAt(x, y)) changed(annotation.add(timeline.laneAt(y), timeline.seconds(x)));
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
}

function connectAudio() {
  audio.onplay = () => { player.stop(); redraw(); };
  audio.onpause = () => { state.stopAt = null; };
  audio.onseeked = () => {
    state.playhead = audio.currentTime;
    if (!timeline.holds(state.playhead)) timeline.show(state.playhead - timeline.span / 3, timeline.span);
    redraw();
  };
  const places = [data.audioHome].filter(Boolean);
  audio.onerror = () => {
    if (places.length) audio.src = places.shift(); else $("no-audio").hidden = false;
  };
  audio.onloadedmetadata = () => {
    // A moved page may find another recording of the same name.
    if (data.audioUrl && Math.abs(audio.duration - data.duration) > OTHER_LENGTH_SECONDS) audio.onerror();
    else audio.currentTime = state.playhead;
  };
  $("audio-file").onchange = ({ target }) => {
    $("no-audio").hidden = true;
    audio.onloadedmetadata = null;
    audio.src = URL.createObjectURL(target.files[0]);
  };
  audio.src = data.audioUrl ?? URL.createObjectURL(new Blob([decodeBase64(data.audioMp3)], { type: "audio/mpeg" }));
}

function connectControls() {
  for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
  for (const edge of ["start", "end"]) {
    $(edge).onchange = ({ target }) => (Number.isFinite(target.valueAsNumber) ? correct({ [edge]: target.valueAsNumber }) : select(state.selected));
  }
  for (const id of ["motif", "relabel"]) $(id).append(...data.labels.map((_, lane) => make("option", { value: lane }, nameOf(lane))));
  $("motif").onchange = ({ target }) => select(null, target.value === "" ? null : Number(target.value));
  $("relabel").onchange = ({ target }) => correct({ lane: Number(target.value) });
  $("all-lanes").onchange = () => select(state.selected);
  $("threshold").value = OWN_THRESHOLD;
  $("threshold").oninput = ({ target }) => { annotation.setThreshold(target.valueAsNumber); changed(null); };
  $("scroll").oninput = ({ target }) => { timeline.show(target.valueAsNumber * (data.duration - timeline.span), timeline.span); redraw(); };
  $("legend").hidden = !annotation.truth;
  $("plain-legend").hidden = Boolean(annotation.truth);
  // The same page may be open in another tab.
  window.onstorage = ({ key }) => { if (key === annotation.shelf.key) location.reload(); };
  window.onbeforeunload = (leaving) => { if (annotation.unsaved) leaving.preventDefault(); };
}

// The index links to a find as #label@seconds.
function openAtFind() {
  const [name, seconds = 0] = location.hash.slice(1).split("@");
  const lane = data.labels.indexOf(decodeURIComponent(name));
  const distance = (event) => Math.max(event.start - seconds, seconds - event.end);
  const [nearest] = (annotation.lanes[lane] ?? []).toSorted((a, b) => distance(a) - distance(b));
  if (!nearest) return;
  filterFinds(lane);
  select(nearest);
  seek(nearest.start);
}

connectTimeline(timeline.canvas);
connectAudio();
connectControls();
connectLists();
changed(null);
openAtFind();
