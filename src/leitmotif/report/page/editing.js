// Selecting and correcting events.

const NUDGE_SECONDS = 0.1;
const EDGE_PIXELS = 6;

// The object that stands for an event since its track was last laid out.
function present(event) {
  const same = (other) => other.start === event.start && other.end === event.end && other.state === event.state;
  return event.track.lanes[event.lane]?.find(same) ?? event;
}

function describe(event) {
  const measure = event.track.measureAt(event.start + LEAD_SECONDS);
  const notes = [measure !== null && `m. ${measure}`, event.source && `from ${SOURCES[event.source]}`, event.score?.toFixed(2), isDoubtful(event) && "doubtful", event.part && `notes ${event.part.join(" to ")}`, keyOf(event), tempoOf(event), event.state !== "found" && event.state];
  if (isKept(event)) notes.push(event.outcome);
  return [`${clock(event.start)}–${clock(event.end)}`, ...notes.filter(Boolean)].join(" · ");
}

function select(event, lane = event?.lane ?? state.lane) {
  if (event) openTrack(event.track);
  Object.assign(state, { selected: event ?? null, lane });
  showSelection();
  if (event && !timeline.inView(event)) timeline.reveal(event.start);
  lanes.reveal(lane);
  emit("select");
}

function showSelection() {
  const { selected: event, lane } = state;
  $("selection").hidden = !event;
  $("editor-hint").hidden = Boolean(event);
  $("notes").hidden = !event || !synth.canPlay(event);
  $("add").disabled = lane === null;
  $("motif").value = lane ?? "";
  $("relabel").value = event?.lane ?? "";
  for (const edge of ["start", "end"]) if (document.activeElement !== $(edge)) $(edge).value = event?.[edge].toFixed(2) ?? "";
  setText($("status"), event ? `${nameOf(lane)}: ${describe(event)}` : "");
  lanes.fold();
  timeline.redraw();
}

function correct(changes, event = state.selected) {
  if (!event || data.shared) return;
  const next = event.track.corrected(event, changes);
  keeper.replace(event, next);
  select(present(next));
}

function addAt(lane, start) {
  if (lane === null) return;
  const lengths = statementsOf(lane).map(lengthOf).sort((a, b) => a - b);
  correct({}, { track: state.track, lane, start, end: start + (lengths[lengths.length >> 1] ?? 2), score: null, state: "new" });
}

function nudge(seconds) {
  if (state.selected) correct({ start: state.selected.start + seconds, end: state.selected.end + seconds });
}

function step(direction) {
  if (state.lane === null) changeLane(1);
  const events = state.track.lanes[state.lane] ?? [];
  const later = events.findIndex((event) => event.start >= state.playhead);
  const from = events.includes(state.selected) ? events.indexOf(state.selected) : (later < 0 ? events.length : later) - (direction > 0);
  if (events[from + direction]) select(events[from + direction]);
}

function changeLane(direction) {
  select(null, lanes.shown[clamp(lanes.shown.indexOf(state.lane) + direction, 0, lanes.shown.length - 1)] ?? null);
  setText($("status"), state.lane === null ? "" : nameOf(state.lane));
}

function edgesAt(event, x) {
  const [from, to] = [timeline.x(event.start), timeline.x(event.end)];
  if (to - from < 3 * EDGE_PIXELS) return ["start", "end"];
  return x - from < EDGE_PIXELS ? ["start"] : to - x < EDGE_PIXELS ? ["end"] : ["start", "end"];
}

function press(down) {
  const { offsetX: x, offsetY: y } = down;
  const event = lanes.eventAt(x, y);
  if (!event) return scrollOrSeek(down, () => state.view === "listen" && select(null, lanes.laneAt(y) ?? state.lane));
  // Where events are only a few pixels wide, or under a finger, a drag means scrolling.
  const movable = !data.shared && down.pointerType !== "touch" && timeline.x(event.end) - timeline.x(event.start) > EDGE_PIXELS;
  const [edges, from] = [edgesAt(event, x), timeline.start];
  const move = (across) => {
    const seconds = (across / timeline.width) * timeline.span;
    if (movable) state.dragged = { ...event, ...Object.fromEntries(edges.map((edge) => [edge, event[edge] + seconds])) };
    timeline.show(movable ? from : from - seconds, timeline.span);
  };
  const drop = () => {
    state.dragged = null;
    timeline.redraw();
  };
  drag(down, down.target, move, (moved) => {
    if (state.dragged) correct({ start: state.dragged.start, end: state.dragged.end }, present(event));
    drop();
    if (moved) return;
    select(present(event));
    hear(event);
  }, drop);
}

function fillChoices() {
  for (const [id, none] of [["motif", "Motif…"], ["relabel", null], ["filter", "All motifs"]]) {
    const chosen = $(id).selectedOptions[0]?.textContent;
    const options = [...(none ? [["", none]] : []), ...data.labels.map((_, lane) => [lane, nameOf(lane)])];
    renew($(id), options, (option) => option, ([value, name]) => make("option", { value }, name));
    $(id).value = options.find(([, name]) => name === chosen)?.[0] ?? "";
  }
}

on("start", () => {
  const canvas = $("lane-canvas");
  canvas.onpointerdown = press;
  canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
    const event = lanes.eventAt(x, y);
    canvas.style.cursor = !event ? "" : !data.shared && edgesAt(event, x).length === 1 ? "ew-resize" : "pointer";
    canvas.title = event ? `${nameOf(event.lane)}: ${describe(event)}` : "";
  });
  canvas.ondblclick = ({ offsetX: x, offsetY: y }) => { if (!lanes.eventAt(x, y)) addAt(lanes.laneAt(y), timeline.seconds(x)); };
  for (const edge of ["start", "end"]) {
    $(edge).onchange = ({ target }) => Number.isFinite(target.valueAsNumber) && correct({ [edge]: target.valueAsNumber });
    $(edge).onblur = showSelection;
  }
  $("motif").onchange = ({ target }) => select(null, target.value === "" ? null : Number(target.value));
  $("relabel").onchange = ({ target }) => correct({ lane: Number(target.value) });
  $("threshold").value = OWN_THRESHOLD;
  $("threshold").oninput = ({ target }) => {
    state.level = target.valueAsNumber;
    for (const track of tracks) track.applyThreshold();
    emit("change");
  };
});

function showEditing() {
  const { track, selected } = state;
  state.selected = selected && present(selected);
  if (state.view !== "review" && selected && !track.lanes[selected.lane].includes(state.selected)) {
    state.selected = track.lanes[selected.lane].find((other) => samePlace(other, selected)) ?? null;
  }
  fillChoices();
  showSelection();
  $("undo").disabled = !keeper.history.length;
  $("adding").hidden = !data.labels.length;
  $("thresholding").hidden = !(track.finds || track.data.curves) || !data.labels.length;
  $("threshold-text").textContent = `${state.level === OWN_THRESHOLD ? "as detected, " : ""}${track.kept.length} ${track.kept.length === 1 ? "event" : "events"}`;
  $("folding").hidden = !data.labels.some((_, lane) => track.isEmpty(lane));
  $("legend").hidden = !track.truth;
  $("doubt-legend").hidden = !track.kept.some(isDoubtful);
  $("curve-legend").hidden = !track.data.curves && !track.data.finds?.some((row) => row[4] < state.level);
  $("curve-text").textContent = track.data.carried ? "likeness to the reference" : track.finds ? "weaker matches" : "how well the motif fits";
}

on("view", showEditing);
on("change", showEditing);
on("track", showEditing);
