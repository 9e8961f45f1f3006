// What sounds now, the list of finds, and the motifs.

const PAGE_ROWS = 100;
const lists = { rows: PAGE_ROWS, sounding: null };

function showSounding() {
  const isKept = (event) => event.state !== "rejected";
  const sounds = (event) => isKept(event) && event.start <= state.playhead && state.playhead < event.end;
  const events = annotation.lanes.flatMap((lane) => lane.findLast(sounds) ?? []);
  const coming = events.length ? [] : annotation.lanes.flatMap((lane) => lane.find((e) => isKept(e) && e.start > state.playhead) ?? []);
  const [next] = coming.sort((a, b) => a.start - b.start);
  const shown = [...events, next];
  if (shown.length === lists.sounding?.length && shown.every((event, place) => event === lists.sounding[place])) return;
  lists.sounding = shown;
  const card = (event, className, name) =>
    make("div", { className }, make("div", {}, make("b", {}, name), make("span", {}, otherNames(event.lane))), staff(event), meaningOf(event.lane));
  const sounding = (event) => (annotation.isDoubtful(event) ? card(event, "card doubtful", `${nameOf(event.lane)}?`) : card(event, "card", nameOf(event.lane)));
  $("sounding").replaceChildren(
    ...events.map(sounding),
    next ? card(next, "card coming", `Next, at ${clock(next.start)}: ${nameOf(next.lane)}`) : "");
}

function fillFinds() {
  const lanes = $("filter").value === "" ? data.labels.keys() : [Number($("filter").value)];
  const events = [...lanes].flatMap((lane) => [...annotation.lanes[lane], ...annotation.misses[lane]]).sort((a, b) => a.start - b.start);
  const missed = new Set(annotation.misses.flat());
  const remark = (event) => (missed.has(event) ? "missed" : [annotation.isDoubtful(event) && "doubtful", event.state !== "found" && event.state, event.state !== "rejected" && event.outcome].filter(Boolean).join(", "));
  const columns = {
    Time: (event) => `${clock(event.start)}–${clock(event.end)}`,
    Measure: (event) => annotation.measureAt(event.start + LEAD_SECONDS) ?? "",
    Motif: (event) => nameOf(event.lane),
    From: (event) => SOURCES[event.source] ?? "",
    Score: (event) => event.score?.toFixed(2) ?? "",
    Key: keyOf,
    Tempo: tempoOf,
    Remark: remark,
  };
  const used = Object.entries(columns).filter(([, cell]) => events.some((event) => cell(event) !== ""));
  const row = (event) => {
    const listen = make("button", { className: "hear", onclick: () => { select(missed.has(event) ? null : event, event.lane); hear(event); } }, "▶ Recording");
    return make("tr", { className: annotation.isDoubtful(event) ? "doubtful" : event.state }, ...used.map(([name, cell]) => make("td", { className: name, title: name === "Motif" ? otherNames(event.lane) : "" }, cell(event))), make("td", {}, listen, " ", playButton(event, "♪ Motif")));
  };
  $("finds").tHead.replaceChildren(make("tr", {}, ...[...used.map(([name]) => name), events.length ? "Hear" : "None"].map((name) => make("th", { scope: "col" }, name))));
  $("finds").tBodies[0].replaceChildren(...events.slice(0, lists.rows).map(row));
  $("more").hidden = events.length <= lists.rows;
  $("more").textContent = `Show more (${events.length - lists.rows} left)`;
}

function filterFinds(lane) {
  $("filter").value = lane;
  lists.rows = PAGE_ROWS;
  fillFinds();
}

function tally(lane) {
  const kept = annotation.lanes[lane].filter((event) => event.state !== "rejected");
  const hits = kept.filter((event) => event.outcome === "hit").length;
  const outcomes = annotation.truth ? ` (${hits} hit, ${kept.length - hits} false, ${annotation.misses[lane].length} missed)` : "";
  return `${kept.length} found${outcomes}`;
}

function motifCard(lane) {
  const count = make("button", { className: "tally", onclick: () => { filterFinds(lane); $("filter").scrollIntoView({ block: "center" }); } });
  const names = make("div", {}, make("b", {}, nameOf(lane)), make("span", {}, otherNames(lane)));
  return make("div", { className: "card" }, names, meaningOf(lane), staff({ lane }), make("div", {}, playButton({ lane }, "♪ Play"), " ", count));
}

function fillMotifs() {
  const lanes = [...data.labels.keys()];
  const absent = lanes.filter((lane) => annotation.isEmpty(lane));
  const card = (lane) => {
    const element = ((lists.cards ??= [])[lane] ??= motifCard(lane));
    element.querySelector(".tally").textContent = tally(lane);
    return element;
  };
  $("motifs").replaceChildren(...lanes.filter((lane) => !absent.includes(lane)).map(card));
  $("absent").hidden = $("folding").hidden = !absent.length;
  $("absent").querySelector("summary").textContent = `Not found: ${absent.length} of ${lanes.length} motifs`;
  $("absent").querySelector("div").replaceChildren(...($("absent").open ? absent.map(card) : []));
}

function connectLists() {
  $("filter").append(...data.labels.map((_, lane) => make("option", { value: lane }, nameOf(lane))));
  $("filter").onchange = ({ target }) => filterFinds(target.value);
  $("more").onclick = () => { lists.rows += 5 * PAGE_ROWS; fillFinds(); };
  $("absent").ontoggle = fillMotifs;
  $("remarks").append(...data.remarks.map((remark) => make("li", {}, remark[0].toUpperCase() + remark.slice(1))));
  $("sounding").classList.toggle("staves", Object.keys(data.staves).length > 0);
  $("sounding").classList.toggle("meanings", data.motifs.some((motif) => motif.meaning));
  $("doubt-legend").hidden = !data.finds;
  $("curve-text").textContent = data.carried ? "likeness to the reference" : "how well the motif fits";
  $("about-keys").hidden = !data.finds?.some((row) => Number.isFinite(row[5]));
  $("about-keys").textContent = `Key and tempo are against the ${data.carried ? "reference" : "motif as written"}; +2 is two semitones higher.`;
}
