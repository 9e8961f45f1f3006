// A motif's page: its notes, its meaning, and every statement.

const statementsTable = new EventTable($("statements"), $("more-statements"), ["Motif"], (event) => {
  const { events } = statementsTable;
  hear(event, playsRow() ? events.slice(events.indexOf(event) + 1) : null);
}, tracks.length > 1);

const playsRow = () => Boolean(playback.row) && !audio.paused && playback.heard?.lane === state.motif;

function fillMotifPage(rows) {
  if (state.view !== "motif") return;
  const lane = state.motif;
  const events = statementsOf(lane);
  const spread = tracks.length > 1 && events.length ? ` in ${counted(new Set(events.map((event) => event.track)).size, "track")}` : "";
  coloured($("motif-page"), lane);
  setText($("motif-name"), nameOf(lane));
  setText($("motif-names"), otherNames(lane));
  setText($("motif-meaning"), data.motifs[lane].meaning ?? "");
  setText($("statement-count"), counted(events.length, "statement") + spread);
  $("motif-staff").replaceChildren(staff({ lane }));
  $("motif-strip").replaceChildren(strip(lane, (event) => hear(event)));
  $("play-notes").hidden = !synth.canPlay({ lane });
  $("play-all").disabled = !events.length;
  statementsTable.fill(events, rows);
  markHeard();
}

function markHeard() {
  if (state.view !== "motif") return;
  const heard = playback.heard && present(playback.heard);
  const place = statementsTable.events.indexOf(heard);
  if (place >= statementsTable.rows) statementsTable.fill(statementsTable.events, place + PAGE_ROWS);
  for (const row of $("statements").tBodies[0].rows) {
    const [was, is] = [row.ariaCurrent === "true", row.item === heard];
    row.ariaCurrent = is ? "true" : null;
    if (is && !was) row.scrollIntoView({ block: "nearest" });
  }
  setIcon($("play-all"), playsRow() ? "pause" : "play");
  setText($("play-all").lastChild, playsRow() ? `${place + 1} of ${statementsTable.events.length}` : "Play all in a row");
}

function playAll() {
  const [first, ...rest] = statementsTable.events;
  if (playback.row && playback.heard?.lane === state.motif) togglePlay();
  else if (first) hear(first, rest);
}

on("start", () => {
  $("play-all").onclick = playAll;
  $("play-notes").onclick = () => synth.play({ lane: state.motif });
});
on("view", () => fillMotifPage(PAGE_ROWS));
on("change", () => fillMotifPage());
on("hearing", markHeard);
