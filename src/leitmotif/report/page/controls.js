// The views, the buttons and the keys.

const views = new Set(["listen", "motifs", "motif", "tracks"]);

const actions = {
  "zoom-in": () => zoom(2),
  "zoom-out": () => zoom(0.5),
  "zoom-all": () => zoom(0),
  hear: () => state.selected && hear(state.selected),
  notes: () => state.selected && synth.canPlay(state.selected) && synth.play(state.selected),
  accept: () => correct({}),
  reject: () => correct({ state: "rejected" }),
  add: () => addAt(state.lane, state.playhead),
  undo: () => keeper.undo(),
  help: () => $("keys").showModal(),
  download: () => {
    const href = URL.createObjectURL(new Blob([state.track.csv()], { type: "text/csv" }));
    make("a", { href, download: `${state.track.data.name.split("/").at(-1)}.csv` }).click();
    keeper.unsaved = false;
  },
};

const zoomKeys = { "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"], 0: actions["zoom-all"] };

// By view; those under `anywhere` hold unless the view has its own.
const keys = {
  anywhere: { " ": togglePlay, ",": () => skip(-1), ".": () => skip(1), u: actions.undo, "?": actions.help },
  listen: {
    ArrowLeft: (press) => (press.shiftKey ? nudge(-NUDGE_SECONDS) : step(-1)),
    ArrowRight: (press) => (press.shiftKey ? nudge(NUDGE_SECONDS) : step(1)),
    ArrowUp: () => changeLane(-1),
    ArrowDown: () => changeLane(1),
    Escape: () => select(null),
    Enter: actions.hear, m: actions.notes, a: actions.accept, r: actions.reject, Delete: actions.reject, n: actions.add,
    ...zoomKeys,
  },
  motif: { Enter: playAll, m: () => synth.canPlay({ lane: state.motif }) && synth.play({ lane: state.motif }) },
};

// A control keeps the keys that it needs itself.
function belongsToControl({ target, key }) {
  if (document.querySelector("dialog[open]") || target.closest("select, textarea, input:not([type=range], [type=checkbox])")) return true;
  if (target.matches("[type=range]")) return key.startsWith("Arrow");
  return (key === "Enter" && target.matches("a, button, summary")) || (key === " " && target.matches("button, summary, input"));
}

function pressKey(press) {
  if (press.defaultPrevented || press.altKey || belongsToControl(press)) return;
  const key = press.key.length === 1 ? press.key.toLowerCase() : press.key;
  const command = press.ctrlKey || press.metaKey;
  const action = command ? key === "z" && !press.shiftKey && actions.undo : (keys[state.view]?.[key] ?? keys.anywhere[key]);
  if (!action) return;
  press.preventDefault();
  // A key that is held down may walk, but never decide.
  if (!press.repeat || key.startsWith("Arrow")) action(press);
}

function show(view, lane = null) {
  Object.assign(state, { view, motif: lane });
  document.body.dataset.view = view;
  for (const part of document.querySelectorAll("[data-views]")) part.classList.toggle("away", !part.dataset.views.split(" ").includes(view));
  for (const tab of $("tabs").children) tab.ariaCurrent = tab.dataset.tab.split(" ").includes(view) ? "page" : null;
  document.querySelector("main").scrollTop = 0;
  emit("view");
  timeline.redraw();
}

function go(view, lane = null, instead = false) {
  const address = lane === null ? `#/${view}` : addressOf(lane, view);
  if (location.hash !== address) history[instead ? "replaceState" : "pushState"](null, "", address);
  if (view !== state.view || lane !== state.motif) show(view, lane);
}

function laneNamed(encoded) {
  try {
    const lane = data.labels.indexOf(decodeURIComponent(encoded));
    return lane < 0 ? null : lane;
  } catch {
    return null;
  }
}

// An address is #/view or #/view/label. Indexes of earlier releases link to a find as #label@seconds.
function followAddress() {
  const [find, view, name = ""] = location.hash.slice(1).split("/");
  const lane = laneNamed(name);
  if (views.has(view) && (view !== "motif" || lane !== null)) return show(view, lane);
  if (data.live) return go(data.labels.length ? "listen" : "mark", null, true);
  show(data.tracks && tracks.some((track) => track.kept.length) ? "motifs" : "listen");
  const [label, seconds = 0] = find.split("@");
  const distance = (event) => Math.max(event.start - seconds, seconds - event.end);
  const [nearest] = (state.track.lanes[laneNamed(label)] ?? []).toSorted((a, b) => distance(a) - distance(b));
  if (nearest) openFind(nearest);
}

function start() {
  if (!tracks.length) return document.querySelector("main").replaceChildren(make("p", { className: "notice" }, "There are no results here yet."));
  for (const part of document.querySelectorAll("[data-into]")) $(part.dataset.into).insertBefore(part, $(part.dataset.before));
  for (const part of document.querySelectorAll("[data-icon]")) part.prepend(icon(part.dataset.icon));
  for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
  document.body.classList.toggle("shared", Boolean(data.shared));
  document.onkeydown = pressKey;
  // After a click, Space plays again, and does not press the same button.
  document.addEventListener("click", ({ target, detail }) => detail && target.closest("a, button, summary, [type=checkbox]")?.blur());
  window.onhashchange = followAddress;
  keeper.open();
  if (data.live || data.shared) sortTracks(true);
  for (const track of tracks) track.layOut();
  emit("start");
  openTrack(tracks.find((track) => !track.data.broken) ?? tracks[0]);
  emit("change");
  followAddress();
}
