// The tracks and their events: what was found at the chosen threshold, with a person's corrections on top.

const OWN_THRESHOLD = 128;
const DOUBTFUL_LEVEL = 191;
const SHORTEST_SECONDS = 0.05;
const SAME_SHARE = 0.7;

const data = JSON.parse($("data").textContent);
const state = { view: null, track: null, playhead: 0, level: OWN_THRESHOLD, selected: null, dragged: null, lane: null, range: null };

const lengthOf = (span) => span.end - span.start;
const overlap = (a, b) => Math.min(a.end, b.end) - Math.max(a.start, b.start);
const samePlace = (a, b) => overlap(a, b) > 0.5 * Math.min(lengthOf(a), lengthOf(b));
const sameStatement = (a, b) => a.track === b.track && a.lane === b.lane && samePlace(a, b);
const isKept = (event) => event.state !== "rejected";
const byStart = (a, b) => a.start - b.start;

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

class Track {
  constructor(fields, number) {
    Object.assign(this, { data: fields, number, corrections: [] });
  }

  get title() { return this.data.title ?? this.data.name; }
  get duration() { return this.data.duration; }

  // Lays the events out in lanes; needed again whenever the data or the motifs change.
  layOut() {
    this.data = { measures: [], passages: [], remarks: [], ...this.data };
    this.finds = this.data.finds && this.byLane(this.data.finds);
    this.truth = this.data.truth && this.byLane(this.data.truth);
    this.curves = [];
    if (this.data.decisions) this.corrections = this.data.decisions.map((decision) => this.decided(decision));
    this.applyThreshold();
  }

  byLane(rows) {
    const lanes = data.labels.map(() => []);
    for (const [lane, start, end, score, level, semitones, tempo, form, source, part] of rows) {
      lanes[lane].push({ track: this, lane, start, end, score, level, semitones: semitones ?? undefined, tempo: tempo ?? undefined, form, source: source ?? undefined, part, state: "found" });
    }
    return lanes;
  }

  decided({ label, right, start, end, score, semitones, tempo, form }) {
    const place = { lane: data.labels.indexOf(label), start, end };
    return { ...place, track: this, origin: place, score, semitones: semitones ?? undefined, tempo: tempo ?? undefined, form, state: right ? "accepted" : "rejected" };
  }

  // How well a motif fits, from 0 to 255, at the track's `rate`; only from a model that scores each moment.
  curve(lane) {
    return (this.curves[lane] ??= decodeBase64(this.data.curves?.[lane] ?? ""));
  }

  passageAt(seconds) {
    const [, , work, sure] = this.data.passages.find(([start, end]) => start <= seconds && seconds <= end) ?? [];
    return work === undefined ? null : { work, sure };
  }

  isEmpty(lane) {
    return !this.lanes[lane].length && !this.misses[lane].length;
  }

  applyThreshold() {
    const asDetected = this.data.events && (state.level === OWN_THRESHOLD || !(this.finds || this.data.curves));
    this.found = asDetected ? this.byLane(this.data.events) : data.labels.map((_, lane) => this.above(lane));
    this.combine();
  }

  above(lane) {
    if (this.finds) return this.finds[lane].filter((find) => find.level >= state.level);
    const curve = this.curve(lane);
    const events = [];
    for (let frame = 0; frame < curve.length; frame++) {
      const first = frame;
      while (curve[frame] >= state.level) frame++;
      if (frame > first) {
        const end = Math.min(frame / this.data.rate, this.duration);
        events.push({ track: this, lane, start: first / this.data.rate, end, score: null, state: "found" });
      }
    }
    return events;
  }

  // A correction hides whatever is found in the place where it was made, at any threshold and in any search.
  undecided(finds, lane) {
    const places = this.corrections.flatMap((event) => (event.origin?.lane === lane ? [event.origin] : []));
    const own = this.corrections.filter((event) => event.lane === lane);
    const doubled = (event) => own.some((other) => overlap(event, other) > SAME_SHARE * Math.max(lengthOf(other), lengthOf(event)));
    return finds.filter((event) => !places.some((place) => samePlace(event, place)) && !doubled(event));
  }

  combine() {
    this.lanes = this.found.map((found, lane) => [...this.undecided(found, lane), ...this.corrections.filter((event) => event.lane === lane)].sort(byStart));
    this.kept = this.lanes.flat().filter(isKept).sort(byStart);
    this.misses = this.lanes.map((events, lane) => {
      if (!this.truth) return [];
      const kept = events.filter(isKept);
      touching(kept, this.truth[lane]).forEach((hit, i) => { kept[i].outcome = hit ? "hit" : "false alarm"; });
      const met = touching(this.truth[lane], kept);
      return this.truth[lane].filter((_, i) => !met[i]);
    });
  }

  // The event that would take this one's place.
  corrected(event, changes) {
    const origin = event.state === "found" ? { lane: event.lane, start: event.start, end: event.end } : event.origin;
    const next = { ...event, track: this, origin, state: "accepted", ...changes };
    if (next.lane !== event.lane) Object.assign(next, { semitones: undefined, tempo: undefined, form: 0, source: undefined, part: undefined });
    const rounded = (seconds) => Number(seconds.toFixed(3));
    next.start = rounded(Math.max(0, Math.min(next.start, this.duration - SHORTEST_SECONDS)));
    next.end = rounded(Math.min(this.duration, Math.max(next.end, next.start + SHORTEST_SECONDS)));
    return next;
  }

  setCorrections(corrections) {
    this.corrections = corrections;
    this.combine();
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
    const rows = this.kept.map((e) => [cell(data.labels[e.lane]), e.start.toFixed(3), e.end.toFixed(3), e.score ?? ""].join(";"));
    return ["\ufeffMotif;StartSec;EndSec;Score", ...rows, ""].join("\n");
  }
}

const tracks = (data.tracks ?? [data]).map((fields, number) => new Track(fields, number));
const statementsOf = (lane) => tracks.flatMap((track) => track.lanes[lane].filter(isKept));

// Less than halfway from the threshold to certainty; or, for a carried label, in a place that is not sure.
function isDoubtful(event) {
  if (event.state !== "found") return false;
  return event.track.data.carried ? event.track.passageAt((event.start + event.end) / 2)?.sure === false : event.level < DOUBTFUL_LEVEL;
}

// Tracks that were placed in a score come first, in its order.
function sortTracks(byMusic) {
  const place = (track) => (byMusic && track.data.place) || [Infinity, 0];
  tracks.sort((a, b) => place(a)[0] - place(b)[0] || place(a)[1] - place(b)[1] || a.number - b.number);
}

const groupOf = (track) => ($("order").value === "music" && track.data.place?.[2]) || track.data.group || "";
