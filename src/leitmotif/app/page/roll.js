// The notes of a motif in the making, as a piano roll in which they can be mended.

const LENGTHS = ["1/8", "1/4", "1/3", "1/2", "2/3", "3/4", "1", "3/2", "2", "3", "4", "6", "8"];
const TYPING_MILLISECONDS = 350;
const FEWEST_ROWS = 9;

const quartersOf = (text) => text.split("/").reduce((above, below) => above / below) * 1;
const wordOf = ({ pitch, chord, quarters }) => `${pitch === null ? "r" : [...chord.filter((own) => own < pitch), pitch].join("+")}:${quarters}`;

const draft = {
  // `origin` is the marked passage, `own` the motif that is being mended, and `mended` whether a person gave the notes.
  // While they are `typed`, their text is left as it was written.
  reset(fields = {}) {
    const empty = { open: false, origin: null, own: null, mended: false, clip: "", notes: "", tempo: 120, steps: [], staff: "" };
    Object.assign(this, empty, { typed: false, chosen: null, earlier: [], fault: "", waiting: "", settled: null, turn: (this.turn ?? 0) + 1 }, fields);
    clearTimeout(this.typing);
    this.typing = null;
    emit("draft");
  },

  // Takes the notes of an answer, unless a later question has been asked.
  expect(answer, waiting = "") {
    const turn = ++this.turn;
    Object.assign(this, { waiting, fault: "" });
    emit("draft");
    this.settled = answer.catch(({ message }) => ({ fault: message })).then(({ glyphs = {}, ...fields }) => {
      if (turn !== this.turn) return;
      addGlyphs(glyphs);
      Object.assign(this, fields, { waiting: "" });
      emit("draft");
    });
    return this.settled;
  },

  mend(steps, chosen) {
    if (!steps.some((own) => own.pitch !== null)) return;
    this.earlier.push({ steps: this.steps, chosen: this.chosen, mended: this.mended });
    this.show({ steps, chosen, mended: true });
  },

  undo() {
    if (!this.earlier.length) return false;
    this.show(this.earlier.pop());
    return true;
  },

  show(fields) {
    Object.assign(this, fields, { typed: false });
    this.expect(ask("typed", { notes: this.steps.map(wordOf).join(" "), tempo: this.tempo, respell: true }));
  },

  readText() {
    clearTimeout(this.typing);
    Object.assign(this, { typing: null, mended: true, chosen: null });
    return this.expect(ask("typed", { notes: $("draft-text").value, tempo: this.tempo }));
  },

  // Rows of start, end and pitch.
  sounds() {
    let time = 0;
    return this.steps.flatMap(({ pitch, chord, quarters }) => {
      const [start, end] = [time, (time += (quartersOf(quarters) * 60) / this.tempo)];
      return pitch === null ? [] : [...chord, pitch].map((own) => [start, end, own]);
    });
  },

  play() {
    synth.sound(this.sounds());
    const total = this.steps.reduce((sum, own) => sum + (quartersOf(own.quarters) * 60) / this.tempo, 0);
    $("roll").querySelector("i").animate([{ left: "0%", opacity: 1 }, { left: "100%", opacity: 1 }], 1000 * total);
  },
};

const soundNote = (pitch) => pitch !== null && synth.sound([[0, 0.35, pitch]]);

function changeNote(changes) {
  const changed = { ...draft.steps[draft.chosen], ...changes };
  draft.mend(draft.steps.with(draft.chosen, changed), draft.chosen);
  if (changes.pitch) soundNote(changes.pitch);
}

function transposeNote(semitones) {
  const { pitch } = draft.steps[draft.chosen];
  if (pitch !== null) changeNote({ pitch: clamp(pitch + semitones, 21, 108), name: "" });
}

function stretchNote(direction) {
  const now = quartersOf(draft.steps[draft.chosen].quarters);
  const quarters = direction > 0 ? LENGTHS.find((own) => quartersOf(own) > now) : LENGTHS.findLast((own) => quartersOf(own) < now);
  if (quarters) changeNote({ quarters });
}

// Its time goes to the note before, so that the rest stay where they are heard. At either end it simply goes.
function removeNote() {
  const { steps, chosen } = draft;
  const left = steps.toSpliced(chosen, 1);
  if (chosen > 0 && chosen < left.length) {
    const twentyFourths = Math.round(24 * (quartersOf(steps[chosen - 1].quarters) + quartersOf(steps[chosen].quarters)));
    left[chosen - 1] = { ...steps[chosen - 1], quarters: `${Math.max(1, twentyFourths)}/24` };
  }
  draft.mend(left, Math.min(chosen, left.length - 1));
}

function chooseNote(place) {
  draft.chosen = clamp(place, 0, draft.steps.length - 1);
  soundNote(draft.steps[draft.chosen].pitch);
  emit("draft");
}

const mendKeys = {
  ArrowLeft: () => chooseNote(draft.chosen - 1),
  ArrowRight: () => chooseNote(draft.chosen + 1),
  ArrowUp: ({ shiftKey }) => transposeNote(shiftKey ? 12 : 1),
  ArrowDown: ({ shiftKey }) => transposeNote(shiftKey ? -12 : -1),
  "]": () => stretchNote(1),
  "[": () => stretchNote(-1),
  n: () => draft.mend(draft.steps.toSpliced(draft.chosen, 0, draft.steps[draft.chosen]), draft.chosen + 1),
  Delete: removeNote,
  Backspace: removeNote,
};

// The first key only chooses the first note.
function mendBy(key, press = {}) {
  if (draft.steps.length) (draft.steps[draft.chosen] ? mendKeys[key] : () => chooseNote(0))(press);
}

function dragNote(down, place, rowPixels) {
  const { currentTarget: note } = down;
  let semitones = 0;
  const move = (_, below) => {
    const next = -Math.round(below / rowPixels);
    if (next === semitones || draft.steps[place].pitch === null) return;
    semitones = next;
    note.style.translate = `0 ${-semitones * rowPixels}px`;
    soundNote(draft.steps[place].pitch + semitones);
  };
  drag(down, note, move, () => {
    draft.chosen = place;
    if (semitones) transposeNote(semitones); else chooseNote(place);
    $("roll").focus();
  }, drawRoll);
}

function drawRoll() {
  const pitches = draft.steps.flatMap(({ pitch }) => pitch ?? []);
  const [low, high] = [Math.min(...pitches), Math.max(...pitches)];
  const rows = Math.max(FEWEST_ROWS, high - low + 1);
  const [top, total] = [(high + low + rows - 1) / 2, draft.steps.reduce((sum, own) => sum + quartersOf(own.quarters), 0)];
  let time = 0;
  const notes = draft.steps.map(({ pitch, name, quarters }, place) => {
    const note = make("div", { className: pitch === null ? "rest" : "", ariaCurrent: place === draft.chosen ? "true" : null }, name.replace("#", "♯").replace(/b(?=b?\d)/g, "♭"));
    const down = pitch === null ? 0.5 : (top - pitch) / (rows - 1);
    Object.assign(note.style, { left: `${(100 * time) / total}%`, width: `${(100 * quartersOf(quarters)) / total}%`, top: `calc(${down} * (100% - 16px))` });
    time += quartersOf(quarters);
    note.onpointerdown = (pointer) => dragNote(pointer, place, Math.max(3, ($("roll").clientHeight - 16) / (rows - 1)));
    return note;
  });
  $("roll").replaceChildren(...notes, make("i"));
  for (const note of notes.filter((own) => own.scrollWidth > own.clientWidth)) note.classList.add("narrow");
}

draft.reset();
on("draft", drawRoll);
on("start", () => {
  for (const button of document.querySelectorAll("[data-mend]")) button.onclick = () => mendBy(button.dataset.mend);
  $("draft-text").oninput = () => {
    clearTimeout(draft.typing);
    Object.assign(draft, { typed: true, turn: draft.turn + 1 });
    draft.typing = setTimeout(() => draft.readText(), TYPING_MILLISECONDS);
  };
});
