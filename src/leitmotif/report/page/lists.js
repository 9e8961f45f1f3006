// The motifs and the tracks at the side, and tables of events.

const PAGE_ROWS = 100;
const MOST_DOTS = 6;

function fillSide() {
  const counts = data.labels.map((_, lane) => statementsOf(lane).length);
  const listed = [...data.labels.keys()].filter((lane) => counts[lane] || data.motifs[lane].own);
  const link = (lane) => coloured(make("a", { href: addressOf(lane) }, make("i"), make("span", {}, nameOf(lane)), make("small")), lane);
  renew($("motif-list"), listed, lookOf, link);
  for (const row of $("motif-list").children) setText(row.lastChild, String(counts[row.item]));
  const rows = tracks.flatMap((track, place) => {
    const group = groupOf(track);
    const held = [...new Set(track.kept.map((event) => event.lane))].slice(0, MOST_DOTS);
    return [...(group && (!place || group !== groupOf(tracks[place - 1])) ? [{ group, place }] : []), { track, place, held }];
  });
  const look = ({ group, track, place, held }) => [place, group ?? [track.title, track.data.waiting, track.data.problem, Math.round(track.duration), held.map(colourOf)]];
  renew($("track-list"), rows, look, (row) => (row.track ? trackRow(row) : make("h4", {}, row.group)));
  $("order").hidden = !tracks.some((track) => track.data.place) || !(data.live || data.shared);
  markCurrent();
}

function trackRow({ track, place, held }) {
  const onclick = ({ currentTarget: { item } }) => {
    const playing = !audio.paused;
    openTrack(item.track);
    if (state.view !== "mark") go("listen");
    if (playing) play();
  };
  const { waiting, problem } = track.data;
  const dots = make("span", { className: "dots" }, ...held.map((lane) => coloured(make("i"), lane)));
  const className = problem ? "faulty" : waiting ? "waiting" : "";
  return make("button", { className, title: problem ?? "", onclick }, make("small", {}, place + 1), make("span", {}, track.title, " ", dots), make("small", {}, problem ? "!" : clock(track.duration, 0)));
}

function markCurrent() {
  for (const row of $("track-list").children) row.ariaCurrent = row.item.track === state.track ? "true" : null;
  for (const row of $("motif-list").children) row.ariaCurrent = state.view !== "listen" && state.view !== "motifs" && row.item === state.motif ? "true" : null;
}

const remarkOn = (event) => (event.missed ? "missed" : [isDoubtful(event) && "doubtful", event.state !== "found" && event.state, isKept(event) && event.outcome].filter(Boolean).join(", "));

const COLUMNS = {
  Time: (event) => `${clock(event.start)}–${clock(event.end)}`,
  Act: (event) => event.track.passageAt(event.start + LEAD_SECONDS)?.work ?? "",
  Measure: (event) => event.track.measureAt(event.start + LEAD_SECONDS) ?? "",
  Motif: (event) => nameOf(event.lane),
  From: (event) => SOURCES[event.source] ?? "",
  Score: (event) => event.score?.toFixed(2) ?? "",
  Key: keyOf,
  Tempo: tempoOf,
  Remark: remarkOn,
};

// Shows its first rows, and more on request, under the titles of their tracks if `titled`. Columns with nothing in them are left out.
class EventTable {
  constructor(table, more, without, onHear, titled = false) {
    Object.assign(this, { table, more, without, onHear, titled, rows: PAGE_ROWS, events: [] });
    more.onclick = () => this.fill(this.events, this.rows + 5 * PAGE_ROWS);
  }

  fill(events, rows = this.rows) {
    Object.assign(this, { events, rows });
    const used = Object.entries(COLUMNS).filter(([name, cell]) => !this.without.includes(name) && events.some((event) => cell(event) !== ""));
    const heading = ([name]) => make("th", { scope: "col", className: name }, name);
    const row = (event) => {
      const cells = used.map(([name, cell]) => make("td", { className: name }, name === "Motif" ? chip(event.lane) : cell(event)));
      const listen = make("button", { className: "hear quiet", title: "Hear it", ariaLabel: "Hear it" }, icon("play"));
      const onclick = ({ target, currentTarget }) => target.closest(".notes") || this.onHear(currentTarget.item);
      return coloured(make("tr", { className: isDoubtful(event) ? "doubtful" : event.state, onclick }, ...cells, make("td", { className: "Hear" }, notesButton(event), listen)), event.lane);
    };
    this.table.tHead.replaceChildren(events.length ? make("tr", {}, ...[...used, ["Hear"]].map(heading)) : "");
    const title = (track) => make("tr", { className: "track" }, make("th", { scope: "rowgroup", colSpan: used.length + 1 }, `${tracks.indexOf(track) + 1}. ${track.title}`));
    const lines = events.slice(0, rows).flatMap((event, place) => (this.titled && event.track !== events[place - 1]?.track ? [event.track, event] : [event]));
    const look = (line) => (line instanceof Track ? [tracks.indexOf(line), used.length] : [line.track.number, lookOf(line.lane), used.map(([name, cell]) => name + cell(line))]);
    renew(this.table.tBodies[0], lines, look, (line) => (line instanceof Track ? title(line) : row(line)));
    this.more.hidden = events.length <= rows;
    this.more.textContent = `Show more (${events.length - rows} left)`;
  }
}

const findsTable = new EventTable($("finds"), $("more"), ["Act"], (event) => {
  select(event.missed ? null : event, event.lane);
  hear(event);
});

function fillFinds(rows) {
  const { track } = state;
  const chosen = $("filter").value === "" ? [...data.labels.keys()] : [Number($("filter").value)];
  const events = chosen.flatMap((lane) => [...track.lanes[lane], ...track.misses[lane].map((event) => ({ ...event, missed: true }))]);
  findsTable.fill(events.sort(byStart), rows);
  $("finds-tools").hidden = !data.labels.length;
  $("about-keys").hidden = !events.some((event) => event.semitones !== undefined);
  $("about-keys").textContent = `Key and tempo are against the ${track.data.carried ? "reference" : "motif as written"}; +2 is two semitones higher.`;
}

on("start", () => {
  $("filter").onchange = () => fillFinds(PAGE_ROWS);
  $("order").onchange = () => { sortTracks($("order").value === "music"); emit("change"); };
  $("side-tracks").hidden = $("tracks-tab").hidden = !data.tracks;
});
on("change", () => { fillSide(); fillFinds(); });
on("view", markCurrent);
on("track", () => {
  fillFinds(PAGE_ROWS);
  markCurrent();
  $("track-list").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
});
