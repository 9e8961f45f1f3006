// The events on the page: what the detector found at the chosen threshold, with the reader's corrections on top.

const OWN_THRESHOLD = 128;
const DOUBTFUL_LEVEL = 191;
const SHORTEST_SECONDS = 0.05;
const SAME_SHARE = 0.7;

function decodeBase64(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

function clock(seconds, decimals = 1) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return minutes < 60 ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

const overlap = (a, b) => Math.min(a.end, b.end) - Math.max(a.start, b.start);

// Whether each of `spans` shares time with any of `others`; both are sorted by start.
function touching(spans, others) {
  let first = 0;
  return spans.map((span) => {
    while (first < others.length && others[first].end <= span.start) first++;
    for (let i = first; i < others.length && others[i].start < span.end; i++) {
      if (overlap(span, others[i]) > 0) return true;
    }
    return false;
  });
}

class Annotation {
  constructor(data) {
    this.data = data;
    this.shelf = new Shelf(data);
    this.corrections = this.shelf.load();
    this.finds = data.finds && this.byLane(data.finds);
    this.curves = data.labels.map((_, lane) => (this.finds ? this.plateaus(lane) : decodeBase64(data.curves[lane] ?? "")));
    this.truth = data.truth && this.byLane(data.truth);
    this.history = [];
    this.setThreshold(OWN_THRESHOLD);
  }

  byLane(rows) {
    const lanes = this.data.labels.map(() => []);
    for (const [lane, start, end, score, level, semitones, tempo, form, source, part] of rows) {
      lanes[lane].push({ lane, start, end, score, level, semitones: semitones ?? undefined, tempo: tempo ?? undefined, form, source: source ?? undefined, part, state: "found" });
    }
    return lanes;
  }

  plateaus(lane) {
    const curve = new Uint8Array(Math.ceil(this.data.duration * this.data.rate));
    for (const { start, end, level } of this.finds[lane].toSorted((a, b) => a.level - b.level)) {
      curve.fill(level, Math.round(start * this.data.rate), Math.round(end * this.data.rate));
    }
    return curve;
  }

  passageAt(seconds) {
    const [, , work, sure] = this.data.passages.find(([start, end]) => start <= seconds && seconds <= end) ?? [];
    return work === undefined ? null : { work, sure };
  }

  // Less than halfway from the threshold to certainty; or, for a carried label, in a place that is not sure.
  isDoubtful(event) {
    if (event.state !== "found") return false;
    return this.data.carried ? this.passageAt((event.start + event.end) / 2)?.sure === false : event.level < DOUBTFUL_LEVEL;
  }

  isEmpty(lane) {
    return !this.lanes[lane].length && !this.misses[lane].length;
  }

  setThreshold(level) {
    this.level = level;
    this.found = level === OWN_THRESHOLD ? this.byLane(this.data.events) : this.curves.map((_, lane) => this.above(lane));
    this.combine();
  }

  above(lane) {
    if (this.finds) return this.finds[lane].filter((find) => find.level >= this.level);
    const curve = this.curves[lane];
    const events = [];
    for (let frame = 0; frame < curve.length; frame++) {
      const first = frame;
      while (curve[frame] >= this.level) frame++;
      if (frame > first) {
        const end = Math.min(frame / this.data.rate, this.data.duration);
        events.push({ lane, start: first / this.data.rate, end, score: null, state: "found" });
      }
    }
    return events;
  }

  // A correction hides whatever the detector finds in the place where it was made, at any threshold and in any search.
  combine() {
    this.lanes = this.found.map((found, lane) => {
      const places = this.corrections.flatMap((event) => (event.origin?.lane === lane ? [event.origin] : []));
      const hidden = (event) => places.some((p) => overlap(event, p) > 0.5 * Math.min(p.end - p.start, event.end - event.start));
      const own = this.corrections.filter((event) => event.lane === lane);
      const doubled = (event) => own.some((c) => overlap(event, c) > SAME_SHARE * Math.max(c.end - c.start, event.end - event.start));
      return [...found.filter((event) => !hidden(event) && !doubled(event)), ...own].sort((a, b) => a.start - b.start);
    });
    this.misses = this.lanes.map((events, lane) => {
      if (!this.truth) return [];
      const kept = events.filter((event) => event.state !== "rejected");
      touching(kept, this.truth[lane]).forEach((hit, i) => { kept[i].outcome = hit ? "hit" : "false alarm"; });
      const met = touching(this.truth[lane], kept);
      return this.truth[lane].filter((_, i) => !met[i]);
    });
  }

  // Returns the corrected event, which takes the old one's place.
  correct(event, changes) {
    const origin = event.state === "found" ? { lane: event.lane, start: event.start, end: event.end } : event.origin;
    const next = { ...event, origin, state: "accepted", ...changes };
    if (next.lane !== event.lane) Object.assign(next, { semitones: undefined, tempo: undefined, form: 0, source: undefined, part: undefined });
    next.start = Math.max(0, Math.min(next.start, this.data.duration - SHORTEST_SECONDS));
    next.end = Math.min(this.data.duration, Math.max(next.end, next.start + SHORTEST_SECONDS));
    this.history.push(this.corrections);
    this.store([...this.corrections.filter((other) => other !== event), next]);
    return next;
  }

  add(lane, start) {
    const lengths = this.lanes[lane].map((event) => event.end - event.start).sort((a, b) => a - b);
    const end = start + (lengths[lengths.length >> 1] ?? 2);
    return this.correct({ lane, start, end, score: null, state: "accepted" }, {});
  }

  undo() {
    if (this.history.length) this.store(this.history.pop());
  }

  store(corrections) {
    this.corrections = corrections;
    this.combine();
    if (!this.shelf.save(corrections)) this.unsaved = true;
  }

  kept() {
    return this.lanes.flat().filter((event) => event.state !== "rejected").sort((a, b) => a.start - b.start);
  }

  // The measure that sounds at a time, or null outside the known ones.
  measureAt(seconds) {
    const rows = this.data.measures;
    let [low, high] = [0, rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (rows[middle][0] <= seconds) low = middle + 1; else high = middle;
    }
    if (low === 0 || low === rows.length) return null;
    const [[t0, m0], [t1, m1]] = [rows[low - 1], rows[low]];
    return Math.floor(m1 > m0 ? m0 + ((m1 - m0) * (seconds - t0)) / (t1 - t0) : m0);
  }

  csv() {
    // A leading apostrophe keeps a spreadsheet from running a name as a formula.
    const cell = (name) => `"${(/^'*[=+\-@]/.test(name) ? `'${name}` : name).replaceAll('"', '""')}"`;
    const rows = this.kept().map((e) => [cell(this.data.labels[e.lane]), e.start.toFixed(3), e.end.toFixed(3), e.score ?? ""].join(";"));
    return ["\ufeffMotif;StartSec;EndSec;Score", ...rows, ""].join("\n");
  }
}
