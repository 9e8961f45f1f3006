// On the page of one's own motif: changing its name, meaning, colour and notes, merging it into another, and deleting it.

const PAUSE_MILLISECONDS = 1200;
const MERGED_EXAMPLES = 2;

const ownMotif = () => (state.view === "motif" ? data.motifs[state.motif].own : null);

function changeMotif(before, changes) {
  return keeper.send({ motifs: [{ before, after: { ...before, ...changes } }] });
}

// `shown` is what the field held when it was filled, so that another tab's change since then is not overwritten.
async function saveField(element, name) {
  const { shown, label } = element;
  const own = data.motifs[data.labels.indexOf(label)]?.own;
  const value = element.value.trim().normalize();
  if (!own || value === shown) return;
  element.shown = value;
  if (await changeMotif({ ...own, [name]: shown }, { [name]: value })) element.blur();
  showOwnMotif();
}

function deletion(own) {
  const decisions = tracks.flatMap(({ data: { id, decisions: all } }) => all.filter(({ label }) => label === own.label).map((before) => ({ track: id, before, after: null })));
  const complete = tracks.filter((track) => track.data.complete.includes(own.label)).map(({ data: { id, complete: before } }) => ({ track: id, before, after: before.filter((label) => label !== own.label) }));
  return { motifs: [{ before: own, after: null }], decisions, complete };
}

function deleteMotif() {
  const own = ownMotif();
  keeper.send(deletion(own)).then((fault) => fault || toast(`${own.label} is deleted. Undo brings it back.`));
}

// Its accepted statements and its clearest finds become the other's, which is then sought by them too.
async function mergeMotif(label) {
  const [own, lane, events] = [ownMotif(), data.labels.indexOf(label), statementsOf(state.motif)];
  const clearest = events.filter((event) => !isDecided(event)).sort((a, b) => b.score - a.score).slice(0, MERGED_EXAMPLES);
  const moved = [...events.filter(isDecided), ...clearest].map(({ track, start, end }) => ({ track, lane, start, end, state: "accepted" }));
  const fresh = moved.filter((event) => !event.track.corrections.some((other) => sameStatement(other, event)));
  const edit = deletion(own);
  edit.decisions.push(...fresh.map((event) => ({ track: event.track.data.id, before: null, after: decisionOf(event) })));
  if (await keeper.send(edit)) return;
  go("motif", data.labels.indexOf(label));
  toast(`${own.label} is now part of ${label}. Undo parts them again.`);
}

function fillMerging(own) {
  const [list, others] = [$("merge-motif"), data.labels.filter((label) => label !== own.label)];
  list.hidden = !others.length || !statementsOf(state.motif).length;
  if (list.shown === (list.shown = others.join("\n"))) return;
  list.replaceChildren(make("option", { value: "" }, "Merge into…"), ...others.map((label) => make("option", { value: label }, label)));
}

function mendMotif() {
  const own = ownMotif();
  beginDraft({ open: true, own, mended: true, tempo: own.tempo });
  if (own.notes) draft.expect(ask("typed", own)); else $("draft-text").focus();
}

function showOwnMotif() {
  if (state.view !== "motif") return;
  const own = ownMotif();
  const fault = data.status.unsought[data.labels[state.motif]];
  Object.assign($("unsought"), { hidden: !fault, textContent: `It cannot be sought: ${fault}` });
  for (const id of ["own-name", "own-meaning", "mend-motif", "swatches", "merge-motif", "delete-motif"]) $(id).hidden = !own;
  $("motif-name").hidden = $("motif-meaning").hidden = Boolean(own);
  if (!own) return;
  for (const [element, value] of [[$("own-name"), own.label], [$("own-meaning"), own.meaning]]) {
    element.label = data.labels[state.motif];
    if (element !== document.activeElement) Object.assign(element, { value, shown: value });
  }
  fillMerging(own);
  setText($("mend-motif"), own.notes ? "Mend the notes" : "Give it notes");
  [...$("swatches").children].forEach((swatch, colour) => { swatch.ariaPressed = colour === own.colour; });
}

Object.assign(actions, { "delete-motif": deleteMotif, "mend-motif": mendMotif, "review-motif-now": () => go("review", state.motif) });
on("start", () => {
  const swatch = (ink, colour) => make("button", { style: `background:${ink}`, ariaLabel: `Colour ${colour + 1}`, onclick: () => changeMotif(ownMotif(), { colour }) });
  $("swatches").append(...PALETTE.map(swatch));
  $("merge-motif").onchange = ({ target }) => {
    mergeMotif(target.value);
    target.value = "";
  };
  $("own-name").onblur = ({ target }) => saveField(target, "label");
  $("own-name").onkeydown = (press) => {
    if (press.key === "Enter") { press.preventDefault(); press.target.blur(); }
  };
  $("own-meaning").onblur = ({ target }) => saveField(target, "meaning");
  $("own-meaning").oninput = ({ target }) => {
    clearTimeout(target.pause);
    target.pause = setTimeout(() => saveField(target, "meaning"), PAUSE_MILLISECONDS);
  };
});
for (const name of ["view", "change", "status"]) on(name, showOwnMotif);
