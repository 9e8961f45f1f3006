// All motifs: a map of each across the album, and a card for each.

const NAMED_TRACKS = 6;

// Where each track starts when all lie end to end.
function endToEnd() {
  let total = 0;
  const starts = new Map(tracks.map((track) => [track, (total += track.duration) - track.duration]));
  return { starts, total };
}

// A mark may be narrower than a pixel, so a click goes to the nearest statement.
function strip(lane, onChoose) {
  const { starts, total } = endToEnd();
  const events = statementsOf(lane);
  const at = (event, edge = "start") => starts.get(event.track) + event[edge];
  const marks = (own) => own.map((event) => `M${at(event).toFixed(1)} .2h${lengthOf(event).toFixed(1)}v.6H${at(event).toFixed(1)}z`).join("");
  const stripes = tracks.map((track, place) => (place % 2 ? `M${starts.get(track)} 0h${track.duration}v1H${starts.get(track)}z` : "")).join("");
  const paths = { stripes, doubtful: marks(events.filter(isDoubtful)), sure: marks(events.filter((event) => !isDoubtful(event))) };
  const svg = shape("svg", { class: "strip", viewBox: `0 0 ${total} 1`, preserveAspectRatio: "none" }, ...Object.entries(paths).map(([name, d]) => shape("path", { class: name, d })));
  const tip = svg.appendChild(shape("title"));
  const nearest = ({ clientX }) => {
    const box = svg.getBoundingClientRect();
    const seconds = ((clientX - box.left) / box.width) * total;
    const distance = (event) => Math.max(at(event) - seconds, seconds - at(event, "end"));
    return events.reduce((best, event) => (distance(event) < distance(best) ? event : best), events[0]);
  };
  if (events.length) {
    svg.onclick = (click) => onChoose(present(nearest(click)));
    svg.onpointermove = (move) => setText(tip, `${nearest(move).track.title}, ${clock(nearest(move).start, 0)}`);
  }
  return coloured(svg, lane);
}

function openFind(event) {
  go("listen");
  select(event);
  $("filter").value = event.lane;
  fillFinds(PAGE_ROWS);
  hear(event);
}

function mapHeading(className, cells) {
  const { total } = endToEnd();
  const cell = ({ text, title, seconds }) => make("span", { title, style: `width:${(100 * seconds) / total}%` }, make("b", {}, text));
  return make("div", { className }, ...cells.map(cell));
}

// Motifs stand in the order in which they first sound.
function fillMap(found) {
  const groups = [];
  for (const track of tracks) {
    if (groups.at(-1)?.text !== groupOf(track)) groups.push({ text: groupOf(track), title: groupOf(track), seconds: 0 });
    groups.at(-1).seconds += track.duration;
  }
  const numbers = tracks.map((track, place) => ({ text: place + 1, title: track.title, seconds: track.duration }));
  const row = (lane) => [make("a", { className: "name", href: addressOf(lane) }, chip(lane)), make("div", { className: "count" }, statementsOf(lane).length), strip(lane, openFind)];
  $("map").replaceChildren(groups.some((group) => group.text) ? mapHeading("groups", groups) : "", tracks.length > 1 ? mapHeading("tracks", numbers) : "", ...found.flatMap(row));
  $("map").hidden = !found.length;
}

function tally(lane) {
  const kept = statementsOf(lane);
  const hits = kept.filter((event) => event.outcome === "hit").length;
  const missed = tracks.reduce((sum, track) => sum + track.misses[lane].length, 0);
  const outcomes = tracks.some((track) => track.truth) ? ` (${hits} hit, ${kept.length - hits} false, ${missed} missed)` : "";
  return `${kept.length} found${outcomes}`;
}

function sharedBy(lane) {
  const titles = [...new Set(statementsOf(lane).map((event) => event.track))].map((track) => track.title);
  const rest = titles.length > NAMED_TRACKS ? ` and ${titles.length - NAMED_TRACKS} more` : "";
  return tracks.length > 1 && titles.length ? `In ${titles.slice(0, NAMED_TRACKS).join(", ")}${rest}` : "";
}

function motifCard(lane) {
  const foot = make("div", { className: "foot" }, make("a", { className: "tally", href: addressOf(lane) }, tally(lane)), notesButton({ lane }));
  const onclick = ({ target }) => target.closest("a, button") || go("motif", lane);
  return coloured(make("div", { className: "card", onclick }, titleOf(lane), staff({ lane }), meaningOf(lane), sharedBy(lane) && make("p", { className: "shared-by" }, sharedBy(lane)), foot), lane);
}

function fillOverview() {
  if (state.view !== "motifs") return;
  const all = [...data.labels.keys()];
  const found = [...new Set(tracks.flatMap((track) => track.kept.map((event) => event.lane)))];
  const absent = all.filter((lane) => !data.motifs[lane].own && tracks.every((track) => track.isEmpty(lane)));
  const look = (lane) => [lookOf(lane), tally(lane), sharedBy(lane)];
  const statements = tracks.reduce((sum, track) => sum + track.kept.length, 0);
  $("totals").textContent = [counted(found.length, "motif"), counted(statements, "statement"), counted(tracks.length, "track"), clock(endToEnd().total, 0)].join(" · ");
  fillMap(found);
  renew($("motifs"), all.filter((lane) => !absent.includes(lane)), look, motifCard);
  $("absent").hidden = !absent.length;
  $("absent").querySelector("summary").textContent = `Not found: ${absent.length} of ${all.length} motifs`;
  renew($("absent").querySelector("div"), $("absent").open ? absent : [], look, motifCard);
}

on("start", () => { $("absent").ontoggle = fillOverview; });
on("view", fillOverview);
on("change", fillOverview);
