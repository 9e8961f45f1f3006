// Marking a passage by ear, naming it, and having it sought.

const SHORTEST_MARK_SECONDS = 0.3;
const RULER_PIXELS = 22;

const namesake = () => data.labels.findIndex((label) => label.toLowerCase() === $("draft-name").value.trim().normalize().toLowerCase());

function freeColour() {
  const taken = new Set(data.motifs.filter((motif) => motif.own).map((motif) => motif.colour));
  return [...Array(taken.size + 1).keys()].find((colour) => !taken.has(colour));
}

function freeName() {
  for (let number = 1; ; number++) if (!data.labels.some((label) => label.toLowerCase() === `motif ${number}`)) return `Motif ${number}`;
}

function markRange(start, end) {
  const { track } = state;
  const [from, to] = [start, end].map((seconds) => Number(clamp(seconds, 0, track.duration).toFixed(3))).sort((a, b) => a - b);
  state.range = to - from < SHORTEST_MARK_SECONDS ? null : { start: from, end: to };
  if (!state.range) return timeline.redraw();
  go("mark");
  select(null);
  draft.reset({ open: true, own: draft.own, origin: { track, ...state.range } });
  draft.expect(ask(`tracks/${track.data.id}/hear`, state.range), "Listening for the notes…");
  loop(state.range);
  $("draft-name").focus();
}

function heldEdge(x) {
  return ["start", "end"].find((edge) => state.range && Math.abs(timeline.x(state.range[edge]) - x) < EDGE_PIXELS);
}

// A drag over the waveform or the notes marks a passage, and a drag of its edge mends it.
function pressHead(down) {
  if (down.offsetY < RULER_PIXELS) return scrollOrSeek(down);
  const [edge, pressed, before] = [heldEdge(down.offsetX), timeline.seconds(down.offsetX), state.range];
  const anchor = edge ? before[edge === "start" ? "end" : "start"] : pressed;
  const move = (across) => {
    const seconds = timeline.seconds(down.offsetX + across);
    state.range = { start: Math.min(anchor, seconds), end: Math.max(anchor, seconds) };
    placeOverlay();
  };
  const cancel = () => { state.range = before; placeOverlay(); };
  drag(down, down.target, move, (moved) => {
    if (moved && lengthOf(state.range) >= SHORTEST_MARK_SECONDS) return markRange(state.range.start, state.range.end);
    cancel();
    seek(pressed);
  }, cancel);
}

function markFromHere() {
  state.range = { start: state.playhead, end: state.playhead };
  playback.loop = null;
  placeOverlay();
}

const markToHere = () => state.range && markRange(state.range.start, state.playhead);

function toggleLoop() {
  const { origin } = draft;
  if (!origin || !audio.paused) return togglePlay();
  openTrack(origin.track);
  loop((state.range = { start: origin.start, end: origin.end }));
  timeline.reveal(origin.start);
}

function discardDraft() {
  stopHumming(false);
  if (playback.loop) audio.pause();
  state.range = playback.loop = null;
  $("draft-name").value = "";
  document.activeElement.blur();
  draft.reset();
  timeline.redraw();
}

// The passage is the motif's first statement. Its notes are sought too once a person has vouched for them.
function draftEdit() {
  const { origin, own, notes, tempo, clip, mended } = draft;
  const known = !own && origin && namesake() >= 0;
  const label = known ? data.labels[namesake()] : $("draft-name").value.trim().normalize() || own?.label || freeName();
  const after = { meaning: "", colour: freeColour(), ...own, label, notes, tempo, clip: clip || own?.clip || "", seek_notes: mended || !(origin || clip) };
  const statement = origin && { label, start: origin.start, end: origin.end, right: true, ...(known ? {} : { semitones: 0, tempo: 1 }) };
  const earlier = (origin?.track.data.decisions ?? []).filter((other) => other.label === label && samePlace(other, origin));
  const changes = [...earlier.map((before) => ({ before, after: null })), ...(origin ? [{ before: null, after: statement }] : [])];
  return { label, edit: { motifs: known ? [] : [{ before: own, after }], decisions: changes.map((change) => ({ track: origin.track.data.id, ...change })) } };
}

async function findDraft(submit) {
  submit.preventDefault();
  if ($("find").disabled) return;
  $("find").disabled = true;
  await (draft.typing ? draft.readText() : draft.settled);
  const { label, edit } = draftEdit();
  const fault = draft.fault || (draft.steps.length ? await keeper.send(edit, { quiet: true }) : "Give it some notes first.");
  $("find").disabled = false;
  if (fault) return showHint(fault, true);
  discardDraft();
  if (data.labels.includes(label)) startReview(data.labels.indexOf(label));
}

function showHint(text, fault = false) {
  Object.assign($("draft-hint"), { textContent: text, className: fault ? "fault" : "soft" });
}

function showDraft() {
  const colour = paint(draft.own?.colour ?? (draft.origin && namesake() >= 0 ? data.motifs[namesake()].colour : freeColour()));
  for (const id of ["marker", "range"]) $(id).style.setProperty("--motif", colour);
  $("recorder").hidden = !humming.recorder;
  $("draft").hidden = !draft.open || !$("recorder").hidden;
  $("invitation").hidden = draft.open || !$("recorder").hidden;
  $("draft-loop").hidden = !draft.origin;
  $("draft-play").disabled = $("note-tools").disabled = !draft.steps.length;
  $("undo").disabled = !keeper.history.length && !draft.earlier.length;
  $("find").lastChild.textContent = !draft.own && draft.origin && namesake() >= 0 ? "Add and find" : "Find";
  $("draft-staff").replaceChildren(paper(draft.staff));
  if (!draft.typed) $("draft-text").value = draft.notes;
  const typing = "A word for each note: its name, its octave (C4 is middle C), and its length in quarters. Any key and tempo will do.";
  const mending = draft.mended ? "Drag a note up or down, or choose it and use the arrow keys." : "These notes were heard. They need not be exact, but you can drag a wrong one up or down.";
  showHint(draft.fault || draft.waiting || (draft.steps.length ? mending : typing), Boolean(draft.fault));
}

views.add("mark");
Object.assign(keys.listen, { i: markFromHere, o: markToHere });
keys.mark = {
  ...zoomKeys,
  ...Object.fromEntries(Object.keys(mendKeys).map((key) => [key, (press) => mendBy(key, press)])),
  " ": toggleLoop, i: markFromHere, o: markToHere, m: () => draft.play(), Escape: discardDraft,
  Enter: () => (humming.recorder ? stopHumming(true) : draft.open && $("marker").requestSubmit()),
};
on("draft", showDraft);
on("hearing", () => $("draft-loop").classList.toggle("lit", Boolean(playback.loop) && !audio.paused));
on("change", () => renew($("known-names"), data.labels, (label) => label, (value) => make("option", { value })));
on("view", () => {
  if (state.view === "mark") return showDraft();
  if (draft.own) discardDraft();
  stopHumming(false);
  state.range = playback.loop = null;
});
on("start", () => {
  const head = $("head-canvas");
  head.onpointerdown = pressHead;
  head.addEventListener("pointermove", ({ offsetX, offsetY }) => { head.style.cursor = offsetY < RULER_PIXELS ? "grab" : heldEdge(offsetX) ? "ew-resize" : "text"; });
  $("marker").onsubmit = findDraft;
  $("draft-name").oninput = showDraft;
  $("draft-loop").onclick = toggleLoop;
  $("draft-play").onclick = () => draft.play();
  $("draft-close").onclick = discardDraft;
  $("marker").onkeydown = (press) => {
    // No name starts with a space, so there it still stops the loop.
    const action = press.key === "Escape" ? discardDraft : press.key === " " && press.target === $("draft-name") && !press.target.value && toggleLoop;
    if (action) { press.preventDefault(); action(); }
  };
});
