// The page's line to the app. An action shows at once and is sent in its turn; what the app then says holds.

const BUSY_MILLISECONDS = 200;
const IDLE_MILLISECONDS = 1000;
const MOST_UNDOS = 300;
const CUT_OFF = "The app has stopped, so nothing more is saved. Start it again, and open the address that it prints.";

async function request(path, body) {
  const options = body === undefined ? {} : { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => null);
  if (!response || response.status === 403) throw new Error(CUT_OFF);
  if (response.ok) return response;
  const { error = response.statusText } = await response.json().catch(() => ({}));
  const namesFile = /^[^:]*[./][^:]*[:,]/.test(error);
  throw new Error(namesFile ? error : error[0].toUpperCase() + error.slice(1));
}

const ask = async (path, body) => (await request(path, body)).json();

function addGlyphs(glyphs) {
  for (const [name, markup] of Object.entries(glyphs)) if (!$(name)) $("glyphs").firstChild.insertAdjacentHTML("beforeend", markup);
}

function decisionOf({ lane, start, end, state: verdict, score, semitones, tempo, form }) {
  return { label: data.labels[lane], start, end, right: verdict === "accepted", score, semitones, tempo, form };
}

const sameDecision = (a, b) => a.label === b.label && a.start === b.start && a.end === b.end && a.right === b.right;
const trackOf = (id) => tracks.find((track) => track.data.id === id);
const isDecided = (event) => event.state === "accepted" || event.state === "rejected";

class Link {
  shelfKey = `leitmotif-undo-${document.title}`;
  history = JSON.parse(sessionStorage.getItem(this.shelfKey) ?? "[]");
  otherTabs = new BroadcastChannel("leitmotif");
  queue = Promise.resolve();
  unsent = 0;
  asked = 0;

  open() {
    history.replaceState(null, "", location.pathname + location.hash); // the cookie has the token by now
    window.onbeforeunload = (leaving) => { if (this.unsent) leaving.preventDefault(); };
    document.addEventListener("visibilitychange", () => this.poll());
    this.otherTabs.onmessage = () => document.hidden || this.poll();
    this.timer = setTimeout(() => this.poll(), BUSY_MILLISECONDS);
  }

  replace(event, next) {
    const { track } = next;
    const undecided = (own) => !track.corrections.some((other) => sameStatement(other, own));
    const change = (before, after) => ({ track: track.data.id, before: before && decisionOf(before), after: after && decisionOf(after), fresh: Boolean(after) && !before && undecided(after) });
    if (track.corrections.some((other) => sameDecision(decisionOf(other), decisionOf(next)))) return;
    const earlier = track.corrections.find((other) => isDecided(event) && sameDecision(decisionOf(other), decisionOf(event))) ?? null;
    const overruled = track.corrections.filter((other) => other !== earlier && sameStatement(other, next) && other.state !== next.state);
    // A match that is moved away or given another name was wrong as it stood.
    const left = event.state === "found" && !sameStatement(event, next) && undecided(event) ? [change(null, { ...event, state: "rejected" })] : [];
    this.send({ decisions: [...overruled.map((other) => change(other, null)), ...left, change(earlier, next)] });
  }

  // Resolves to null once it is saved, or else to why it was not.
  send(edit, { undoable = true, quiet = false } = {}) {
    if (undoable) this.history = [...this.history.slice(-MOST_UNDOS), edit];
    this.unsent++;
    this.asked++;
    this.anticipate(edit);
    const saved = this.queue.then(() => ask("edit", edit)).then(() => null, ({ message }) => message);
    this.queue = saved;
    return saved.then(async (fault) => {
      if (fault) this.history = this.history.filter((other) => other !== edit);
      if (fault) data.layout = ""; // asks for everything anew
      if (fault && !quiet) toast(fault, true);
      this.unsent--;
      this.keepHistory();
      this.otherTabs.postMessage("saved");
      await this.poll();
      return fault;
    });
  }

  anticipate({ decisions = [], complete = [], motifs = [] }) {
    for (const { before, after } of motifs) {
      const motif = data.motifs.find((own) => before && after && own.own?.label === before.label);
      if (motif) Object.assign(motif, { own: after, colour: after.colour });
    }
    for (const { track, after } of complete) trackOf(track).data.complete = after;
    for (const { track, before, after } of decisions) {
      const kept = trackOf(track).data.decisions.filter((other) => !before || !sameDecision(other, before));
      trackOf(track).data.decisions = after && data.labels.includes(after.label) ? [...kept, after] : kept;
    }
    for (const id of new Set(decisions.map(({ track }) => track))) trackOf(id).layOut();
    emit("change");
  }

  keepHistory() {
    try {
      sessionStorage.setItem(this.shelfKey, JSON.stringify(this.history));
    } catch {
      sessionStorage.removeItem(this.shelfKey); // too long to outlive a reload
    }
  }

  async undo() {
    if (state.view === "mark" && draft.undo()) return;
    const edit = this.history.pop();
    if (!edit) return;
    const swapped = (changes) => changes.filter(({ track }) => !track || trackOf(track)).map(({ track, before, after }) => ({ track, before: after, after: before })).reverse();
    const sent = this.send(Object.fromEntries(Object.entries(edit).map(([kind, changes]) => [kind, swapped(changes)])), { undoable: false });
    emit("undone", edit);
    if (!(await sent) && state.view !== "review") toast("Undone");
  }

  // Resolves once the page shows all that it has done.
  poll() {
    return (this.answered = this.fetchNews());
  }

  // An answer is dropped if the page has acted or asked again meanwhile; the next one holds the same news.
  async fetchNews() {
    clearTimeout(this.timer);
    if (this.unsent) return this.queue.then(() => new Promise((resume) => setTimeout(resume))).then(() => this.poll());
    const turn = ++this.asked;
    const news = await ask(`news?since=${data.revision}&layout=${data.layout}`).catch((fault) => fault);
    if (turn !== this.asked) return this.unsent ? this.poll() : this.answered;
    $("cut-off").hidden = !(news instanceof Error);
    if (news instanceof Error) $("cut-off").textContent = news.message; else takeIn(news);
    const { indexing, searching, tasks } = data.status;
    const busy = indexing || searching.length || ["training", "sharing", "placing", "discovery"].some((name) => tasks[name]?.state === "running");
    if (!document.hidden) this.timer = setTimeout(() => this.poll(), busy && $("cut-off").hidden ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
  }
}

function takeIn({ labels, motifs, staves, glyphs, tracks: changed, ...rest }) {
  Object.assign(data, rest);
  if (labels) {
    const [before, renamed] = [data.labels, labels.length === data.labels.length];
    const moved = (lane) => (lane === null ? null : labels.includes(before[lane]) ? labels.indexOf(before[lane]) : renamed ? lane : null);
    const kept = state.selected && moved(state.selected.lane) !== null;
    Object.assign(state, { lane: moved(state.lane), motif: moved(state.motif), selected: kept ? { ...state.selected, lane: moved(state.selected.lane) } : null });
    Object.assign(data, { labels, motifs, staves: {} });
  }
  addGlyphs(glyphs);
  Object.assign(data.staves, staves);
  for (const fields of changed) Object.assign(trackOf(fields.id), { data: fields }).layOut();
  if (changed.length) sortTracks($("order").value === "music");
  if (labels) go(state.view === "motif" && state.motif === null ? "motifs" : state.view, state.motif, true);
  if (changed.length) emit("change");
  emit("status");
}

keeper = new Link();
