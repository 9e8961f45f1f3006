// The player. A second element holds the next track ready, so that the music runs on.

const LEAD_SECONDS = 0.2;
const OTHER_LENGTH_SECONDS = 2;
const READY_SECONDS = 20;

let [audio, spare] = [$("audio"), $("spare-audio")];
// `stopAt` ends a single statement, `loop` repeats a stretch, and `row` holds the statements that follow.
const playback = { stopAt: null, loop: null, row: null, heard: null, ticking: false };

function sourceOf(track) {
  const { audioUrl, audioMp3 } = track.data;
  return (track.source ??= audioUrl ?? (audioMp3 && URL.createObjectURL(new Blob([decodeBase64(audioMp3)], { type: "audio/mpeg" }))));
}

function load(element, track) {
  element.track = track;
  if (sourceOf(track)) return void (element.src = track.source);
  element.removeAttribute("src");
  element.load();
}

function neighbour(direction) {
  const playable = tracks.filter((track) => track === state.track || !track.data.broken);
  return playable[playable.indexOf(state.track) + direction];
}

function openTrack(track) {
  if (track === state.track) return;
  audio.pause();
  if (spare.track === track && spare.readyState && !spare.error) {
    [audio, spare] = [spare, audio];
    [audio.id, spare.id] = ["audio", "spare-audio"];
  } else load(audio, track);
  Object.assign(state, { track, selected: null, lane: null, range: null });
  showMissingAudio(!sourceOf(track));
  seek(0);
  emit("track");
}

function showMissingAudio(missing) {
  const moved = "The recording has moved, or this browser cannot play it. Choose a copy:";
  $("no-audio").hidden = !missing;
  $("audio-file").hidden = Boolean(data.live);
  $("no-audio-text").textContent = data.live ? "This track cannot be played." : state.track.source ? moved : "This page comes without the music. If you have the recordings, choose them all:";
}

function seek(seconds) {
  Object.assign(playback, { stopAt: null, loop: null, row: null, heard: null });
  audio.currentTime = state.playhead = clamp(seconds, 0, state.track.duration);
  emit("tick");
}

function play() {
  if (sourceOf(state.track)) audio.play().catch(() => {});
  else if (state.view !== "listen") toast("This page comes without the music. Under Listen you can choose your own copies.");
}

const togglePlay = () => (audio.paused ? play() : audio.pause());

function hear(event, row = null) {
  openTrack(event.track);
  seek(event.start - LEAD_SECONDS);
  Object.assign(playback, { stopAt: event.end + LEAD_SECONDS, heard: event, row });
  play();
  emit("hearing");
}

function loop(range) {
  seek(range.start);
  playback.loop = range;
  play();
}

function skip(direction) {
  const [playing, track] = [!audio.paused, neighbour(direction)];
  if (direction < 0 && (state.playhead > 3 || !track)) return seek(0);
  if (!track) return;
  openTrack(track);
  if (playing) play();
}

// The end of a statement, of a loop or of a track.
function carryOn() {
  const { row, stopAt } = playback;
  if (playback.loop) return loop(playback.loop);
  if (row?.length) return hear(row[0], row.slice(1));
  if (stopAt === null && neighbour(1)) {
    openTrack(neighbour(1));
    return play();
  }
  Object.assign(playback, { stopAt: null, row: null, heard: null });
  audio.pause();
  emit("hearing");
}

function tick() {
  if (audio.paused) return;
  const before = state.playhead;
  state.playhead = audio.currentTime;
  if (state.playhead >= (playback.loop?.end ?? playback.stopAt ?? Infinity)) return carryOn();
  const next = playback.row?.[0]?.track ?? (state.track.duration - state.playhead < READY_SECONDS && neighbour(1));
  if (next && next !== state.track && spare.track !== next) load(spare, next);
  emit("tick", before);
}

function tickEachFrame() {
  tick();
  playback.ticking = !audio.paused;
  if (playback.ticking) requestAnimationFrame(tickEachFrame);
}

function showPlaying() {
  setIcon($("play"), audio.paused ? "play" : "pause");
  $("play").ariaLabel = audio.paused ? "Play" : "Pause";
  if (!audio.paused) synth.stop();
  if (!audio.paused && !playback.ticking) tickEachFrame();
  emit("hearing");
}

// A link that fails is followed by the place where the audio was when the page was made.
function tryElsewhere(element) {
  const { track } = element;
  if (track.data.audioHome && track.source === track.data.audioUrl) {
    const wanted = element === audio && !audio.paused;
    element.src = track.source = track.data.audioHome;
    if (wanted) play();
  } else if (element === audio) {
    audio.pause();
    showMissingAudio(true);
  }
}

// Files are matched to tracks by their names; a single one is taken for the track at hand.
function chooseCopies(files) {
  const stem = (name) => name.normalize().toLowerCase().replace(/\.[^.]*$/, "");
  const named = (track, file) => track.data.name.split("/").at(-1).normalize().toLowerCase() === stem(file.name);
  for (const file of files) {
    const track = [state.track, ...tracks].find((own) => named(own, file)) ?? (files.length === 1 && state.track);
    if (track) track.source = URL.createObjectURL(file);
  }
  spare.track = null;
  load(audio, state.track);
  showMissingAudio(!state.track.source);
}

function connectAudio(element) {
  const ifCurrent = (listener) => () => element === audio && listener();
  element.onplay = element.onpause = element.onemptied = ifCurrent(showPlaying);
  element.ontimeupdate = ifCurrent(tick); // a hidden tab gets no frames
  element.onended = ifCurrent(() => element.ended && carryOn());
  element.onerror = () => tryElsewhere(element);
  element.onloadedmetadata = () => {
    // A moved page may find another recording of the same name.
    const { track } = element;
    const linked = track.data.audioHome && !track.source.startsWith("blob:");
    if (linked && Math.abs(element.duration - track.duration) > OTHER_LENGTH_SECONDS) tryElsewhere(element);
    else if (element === audio && Math.abs(audio.currentTime - state.playhead) > 0.01) audio.currentTime = state.playhead;
  };
}

function drawSeeker() {
  const { pen, width, height } = freshPen($("seek-canvas"));
  const x = (seconds) => (seconds / state.track.duration) * width;
  if (timeline.span < state.track.duration && $("timeline").offsetParent) {
    pen.fillStyle = "#ffffff14";
    pen.fillRect(x(timeline.start), 0, x(timeline.span), height);
  }
  for (const event of state.track.kept) {
    pen.fillStyle = colourOf(event.lane);
    pen.fillRect(x(event.start), 3, Math.max(2, x(lengthOf(event)) - 1), 6);
  }
}

function showProgress() {
  const { duration } = state.track;
  setText($("elapsed"), clock(Math.floor(state.playhead), 0));
  setText($("length"), clock(duration, 0));
  Object.assign($("seek"), { max: duration, value: state.playhead });
  $("seek").style.setProperty("--done", `${(100 * state.playhead) / duration}%`);
}

on("start", () => {
  [audio, spare].forEach(connectAudio);
  $("play").onclick = togglePlay;
  $("previous").onclick = () => skip(-1);
  $("next").onclick = () => skip(1);
  $("previous").hidden = $("next").hidden = tracks.length < 2;
  $("seek").oninput = ({ target }) => { seek(target.valueAsNumber); timeline.reveal(state.playhead); };
  $("volume").oninput = ({ target }) => { audio.volume = spare.volume = target.valueAsNumber; };
  $("audio-file").onchange = ({ target }) => chooseCopies([...target.files]);
  navigator.mediaSession?.setActionHandler("previoustrack", () => skip(-1));
  navigator.mediaSession?.setActionHandler("nexttrack", () => skip(1));
});
on("draw", drawSeeker);
on("tick", showProgress);
on("track", () => {
  if (navigator.mediaSession) navigator.mediaSession.metadata = new MediaMetadata({ title: state.track.title, album: document.querySelector("h1").textContent });
});
