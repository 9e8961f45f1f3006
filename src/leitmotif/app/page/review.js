// Going through the matches of all tracks, best first. The one in hand stays put while the list improves around it.

const QUEUE_ROWS = 60;
const REVIEW_SPAN_SECONDS = 20;

// While `awaited`, the best match is played as soon as the search has answered.
const review = { queue: [], skipped: [], awaited: false };

const reviewedLanes = () => (state.motif === null ? [...data.labels.keys()] : [state.motif]);
const placeInQueue = () => (state.selected ? review.queue.findIndex((event) => sameStatement(event, state.selected)) : -1);

function undecidedMatches(wanted) {
  return tracks.flatMap((track) => wanted.flatMap((lane) => track.undecided(track.finds[lane], lane))).sort((a, b) => b.score - a.score);
}

function isSearching() {
  return data.status.searching.some(({ labels }) => !labels.length || reviewedLanes().some((lane) => labels.includes(data.labels[lane])));
}

function offer(event, heard = true) {
  review.awaited = false;
  select(event ? present(event) : null);
  if (!event) return audio.pause();
  const span = Math.max(REVIEW_SPAN_SECONDS, 2 * lengthOf(event));
  timeline.show((event.start + event.end - span) / 2, span);
  if (heard) hear(event); else seek(event.start - LEAD_SECONDS);
  $("queue-list").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

const bestLeft = () => review.queue.find((event) => !review.skipped.some((other) => sameStatement(event, other)));

function offerAt(place) {
  if (!review.queue[place]) return;
  review.skipped = review.queue.slice(0, place);
  offer(review.queue[place]);
}

function skipMatch() {
  if (state.selected) review.skipped.push(state.selected);
  if (bestLeft()) offer(bestLeft());
}

function decide(verdict) {
  if (!state.selected) return;
  correct({ state: verdict });
  if (!bestLeft()) review.skipped = [];
  offer(bestLeft());
}

function startReview(lane) {
  go("review", lane);
  select(null, lane);
  Object.assign(review, { awaited: true, skipped: [] });
  showReview();
}

function queueRow(row) {
  if (row.heading) return make("h4", {}, row.heading);
  const what = [clock(row.start, 0), state.motif === null && nameOf(row.lane), row.source === "model" && SOURCES.model].filter(Boolean).join(" · ");
  const where = make("span", {}, make("b", {}, what), make("small", {}, row.track.title));
  const score = make("small", { className: "score", style: `--score:${row.score}` }, row.score.toFixed(2));
  return coloured(make("button", { onclick: ({ currentTarget }) => offerAt(review.queue.indexOf(currentTarget.item)) }, where, score), row.lane);
}

function showQueue() {
  const place = placeInQueue();
  const first = Math.max(0, QUEUE_ROWS * (Math.floor(place / QUEUE_ROWS) - 1));
  const events = review.queue.slice(first, first + 2 * QUEUE_ROWS + 1);
  const weak = events.findIndex((event) => event.level < OWN_THRESHOLD);
  const rows = weak < 0 ? events : events.toSpliced(weak, 0, { heading: "Weaker matches: you can stop here. They are shared only if you accept them." });
  renew($("queue-list"), rows, (row) => row.heading ?? [state.motif, lookOf(row.lane), row.track.number, row.start, row.score], queueRow);
  for (const row of $("queue-list").children) row.ariaCurrent = row.item === review.queue[place] ? "true" : null;
}

function whyNoMatch() {
  const fault = state.motif !== null && data.status.unsought[data.labels[state.motif]];
  if (!data.labels.length) return "Mark a motif first. Its matches will be listed here.";
  if (fault) return `This motif cannot be sought: ${fault}`;
  if (isSearching()) return "Searching…";
  if (review.queue.length) return "Press ↓ to hear the best match.";
  return data.status.indexing ? "No match yet. More tracks are being indexed." : "No match is left to review.";
}

function showMatch() {
  const event = state.selected;
  $("match").hidden = $("verdicts").disabled = !event;
  $("no-match").hidden = Boolean(event);
  setText($("no-match"), whyNoMatch());
  $("review-card").style.setProperty("--motif", (event?.lane ?? state.motif) === null ? null : colourOf(event?.lane ?? state.motif));
  if (!event) return;
  const [key, tempo] = [keyOf(event), tempoOf(event)];
  const facts = [isDecided(event) && event.state, `${clock(event.start)}–${clock(event.end)}`, event.score != null && `score ${event.score.toFixed(2)}`, key && (key === "same" ? "same key" : `key ${key}`), tempo && `tempo ${tempo}`, !isDecided(event) && placeInQueue() < 0 && "dropped by your last answer"];
  renew($("match-title"), [event.lane], lookOf, (lane) => titleOf(lane));
  renew($("match-staff"), [event], () => [lookOf(event.lane), event.form, event.semitones], () => staff(event) || make("span"));
  setText($("match-facts"), facts.filter(Boolean).map((fact) => fact.replaceAll(" ", "\u00a0")).join(" · "));
  $("review-notes").hidden = !synth.canPlay(event);
}

function showReview() {
  if (state.view !== "review") return;
  const wanted = reviewedLanes();
  review.queue = undecidedMatches(wanted);
  if (review.awaited && !isSearching() && review.queue.length) return offer(review.queue[0], navigator.userActivation?.hasBeenActive ?? true);
  const decided = tracks.flatMap((track) => track.corrections.filter((event) => wanted.includes(event.lane)));
  const accepted = decided.filter(isKept).length;
  setText($("review-counts"), `${accepted} accepted · ${decided.length - accepted} rejected · ${review.queue.length.toLocaleString("en")} to hear`);
  renew($("review-motif"), [null, ...data.labels.keys()], (lane) => [lane, data.labels[lane]], (lane) => make("option", { value: lane ?? "" }, lane === null ? "All motifs" : nameOf(lane)));
  $("review-motif").value = state.motif ?? "";
  showQueue();
  showMatch();
}

// What was undone is put in hand again.
function showUndone({ decisions = [], motifs = [] }) {
  const { track, before, after } = decisions.at(-1) ?? {};
  if (!track || motifs.length || !["listen", "review"].includes(state.view)) return;
  const place = trackOf(track)?.decided(before ?? after);
  if (!place || place.lane < 0) return;
  const [event] = [...place.track.lanes[place.lane], ...place.track.finds[place.lane]].filter((own) => samePlace(own, place));
  if (state.view === "review") offer(event ?? { ...place, state: "found" }); else select(event && present(event));
}

function toggleComplete({ target }) {
  const { track } = state;
  const { id, complete } = track.data;
  const shown = target.checked ? track.kept.filter((event) => event.state === "found") : [];
  keeper.send({
    decisions: shown.map((event) => ({ track: id, before: null, after: decisionOf(track.corrected(event, {})) })),
    complete: [{ track: id, before: complete, after: target.checked ? data.labels : [] }],
  });
}

function showComplete() {
  const done = data.labels.filter((label) => state.track.data.complete.includes(label)).length;
  $("completing").hidden = !data.labels.length;
  Object.assign($("complete"), { checked: done === data.labels.length, indeterminate: done > 0 && done < data.labels.length });
}

Object.assign(actions, {
  "review-accept": () => decide("accepted"),
  "review-reject": () => decide("rejected"),
  "review-hear": () => (state.selected ? hear(state.selected) : skipMatch()),
  "review-notes": actions.notes,
  "review-skip": skipMatch,
});
views.add("review");
keys.review = {
  ...zoomKeys,
  a: actions["review-accept"], r: actions["review-reject"], Enter: actions["review-hear"], m: actions.notes,
  ArrowDown: skipMatch,
  ArrowUp: () => offerAt(Math.max(0, placeInQueue() - 1)),
};
on("start", () => {
  $("review-motif").onchange = ({ target }) => {
    target.blur();
    startReview(target.value === "" ? null : Number(target.value));
  };
  $("complete").onchange = toggleComplete;
});
on("view", () => state.view === "review" && startReview(state.motif));
on("select", showReview);
on("status", () => (review.awaited || !state.selected) && showReview());
on("undone", showUndone);
on("track", () => { showComplete(); showReview(); });
on("change", () => { showComplete(); showReview(); });
