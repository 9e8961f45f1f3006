// What sounds now, shown large, and what comes next.

const COUNTDOWN_SECONDS = 60;

function soundingNow() {
  const sounds = (event) => isKept(event) && event.start <= state.playhead && state.playhead < event.end;
  return state.track.lanes.flatMap((lane) => lane.findLast(sounds) ?? []);
}

function comingNext() {
  const later = tracks.slice(tracks.indexOf(state.track) + 1);
  return state.track.kept.find((event) => event.start > state.playhead) ?? later.find((track) => track.kept.length)?.kept[0];
}

function titleOf(lane, mark = "") {
  return make("a", { className: "title", href: addressOf(lane) }, make("b", {}, nameOf(lane) + mark), make("span", {}, otherNames(lane)));
}

function soundingCard(event) {
  const doubtful = isDoubtful(event);
  const words = make("div", { className: "words" }, titleOf(event.lane, doubtful ? "?" : ""), meaningOf(event.lane));
  const card = make("div", { className: doubtful ? "card doubtful" : "card" }, make("div", { className: "body" }, words, staff(event)), make("i"));
  card.classList.toggle("long", nameOf(event.lane).length > 22);
  return coloured(card, event.lane);
}

function comingCard(event) {
  const onclick = ({ currentTarget: { item } }) => {
    openTrack(item.track);
    seek(item.start - LEAD_SECONDS);
    timeline.reveal(item.start);
    play();
  };
  return coloured(make("button", { className: "card", title: "Skip to it", onclick }, make("small"), make("b", {}, nameOf(event.lane)), staff(event)), event.lane);
}

function whenItComes(event) {
  const wait = event.start - state.playhead;
  if (event.track !== state.track) return `Next, in track ${tracks.indexOf(event.track) + 1}`;
  return wait < COUNTDOWN_SECONDS ? `Next, in ${Math.ceil(wait)} s` : `Next, at ${clock(event.start, 0)}`;
}

function showStage() {
  const { track, playhead } = state;
  const [events, next, measure] = [soundingNow(), comingNext(), track.measureAt(playhead)];
  const look = (event) => [lookOf(event.lane), event.form, event.semitones, isDoubtful(event)];
  setText($("position"), [track.passageAt(playhead)?.work, measure !== null && `measure ${measure}`].filter(Boolean).join(" · "));
  renew($("playing-motifs"), events, look, (event) => chip(event.lane));
  if (state.view !== "listen") return;
  renew($("sounding"), events, look, (event) => {
    if (!audio.paused && state.lane === null && !$("timeline").matches(":hover")) lanes.reveal(event.lane);
    return soundingCard(event);
  });
  renew($("coming"), next ? [next] : [], look, comingCard);
  for (const card of $("sounding").children) card.lastChild.style.transform = `scaleX(${(playhead - card.item.start) / lengthOf(card.item)})`;
  if (next) setText($("coming").querySelector("small"), whenItComes(next));
}

// Between statements, the stage shows which motifs the track holds.
function showTrack() {
  const { track } = state;
  const held = [...new Set(track.kept.map((event) => event.lane))];
  for (const id of ["track-title", "playing-title"]) setText($(id), track.title);
  Object.assign($("own-page"), { hidden: !track.data.page, href: track.data.page ?? "" });
  renew($("remarks"), track.data.remarks, (remark) => remark, (remark) => make("li", {}, remark[0].toUpperCase() + remark.slice(1)));
  const none = data.live ? "No motif here yet. Drag over the waveform to mark one." : "No motif was found in this track";
  const words = track.data.problem ?? (held.length ? `${counted(track.kept.length, "statement")} in this track` : none);
  renew($("resting"), [held], () => [words, held.map(lookOf)], () =>
    make("div", {}, make("p", {}, words), make("div", { className: "chips" }, ...held.map((lane) => make("a", { href: addressOf(lane) }, chip(lane))))));
  $("stage").classList.toggle("plain", !Object.keys(data.staves).length && !data.live);
  showStage();
}

on("tick", showStage);
on("view", showStage);
on("track", showTrack);
on("change", showTrack);
