// A motif's names, its colour, its notes on a staff, and its sound.

const TONICS = ["C", "D♭", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const OVERTONES = [0, 1, 0.5, 0.35, 0.18, 0.1, 0.05];
const PALETTE = ["#ff8f5e", "#4cc9f0", "#b794ff", "#5fd68b", "#ff77ab", "#f2d04b", "#7ba4ff", "#2dd4bf", "#e58af5", "#b5dd52", "#ff7070", "#d9b48f"];
const GOLDEN_ANGLE = 137.508;
const SOURCES = { label: "a label", score: "the score", sound: "the sound", model: "your model" };

const paint = (number) => PALETTE[number] ?? `hsl(${Math.round((number * GOLDEN_ANGLE) % 360)} ${[80, 55, 68][number % 3]}% ${[72, 64, 80][number % 3]}%)`;
const colourOf = (lane) => paint(data.motifs[lane].colour ?? lane);
const nameOf = (lane) => data.motifs[lane].names[0] ?? data.labels[lane];
const otherNames = (lane) => data.motifs[lane].names.slice(1).join(", ");
const meaningOf = (lane) => (data.motifs[lane].meaning ? make("p", { className: "meaning" }, data.motifs[lane].meaning) : "");
const addressOf = (lane, view = "motif") => `#/${view}/${encodeURIComponent(data.labels[lane].toWellFormed?.() ?? data.labels[lane])}`;
// All that a list shows of a motif, to tell when it must be drawn anew.
const lookOf = (lane) => [lane, data.labels[lane], data.motifs[lane].colour, data.motifs[lane].meaning, data.motifs[lane].own?.notes];
const formOf = (event) => data.motifs[event.lane].forms[event.form ?? 0];
const withinOctave = (semitones) => ((((semitones + 5) % 12) + 12) % 12) - 5;
// An event that was carried over differs from its reference, and how that differs from the written notes is not known.
const isCarried = (event) => Boolean(event.track?.data.carried);
const fromNotes = (event) => (isCarried(event) ? {} : event);

function coloured(element, lane) {
  element.style.setProperty("--motif", colourOf(lane));
  return element;
}

const chip = (lane) => coloured(make("span", { className: "chip" }, nameOf(lane)), lane);

function keyOf(event) {
  if (event.semitones === undefined) return "";
  const [shift, key] = [withinOctave(event.semitones), !isCarried(event) && formOf(event)?.key];
  const moved = shift ? `${shift > 0 ? "+" : "−"}${Math.abs(shift)}` : "same";
  if (!key) return moved;
  const tonic = "C D EF G A B".indexOf(key[0]) + key.includes("#") - key.includes("b");
  return shift ? `${TONICS[(tonic + shift + 24) % 12]} (${moved})` : key.replace("m", "").replace("#", "♯").replace("b", "♭");
}

function tempoOf(event) {
  if (event.tempo === undefined) return "";
  const written = !isCarried(event) && formOf(event)?.tempo;
  return written ? `♩ = ${Math.round(written * event.tempo)}` : `×${event.tempo.toFixed(2)}`;
}

// The markup is the engraver's, and holds no text of a user. It scales to the room that it is given.
function paper(markup) {
  if (!markup) return "";
  const sheet = make("div", { className: "staff", innerHTML: markup });
  const svg = sheet.firstElementChild;
  const [width, height] = [svg.width.baseVal.value, svg.height.baseVal.value];
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("preserveAspectRatio", "xMinYMid");
  svg.setAttribute("aria-label", "The motif's notes");
  sheet.style.setProperty("--width", `${width}px`);
  return sheet;
}

// In the key of the event.
function staff(event) {
  const shift = withinOctave(fromNotes(event).semitones ?? 0);
  return paper(data.staves[`${event.lane} ${event.form ?? 0} ${shift}`] ?? data.staves[`${event.lane} 0 0`]);
}

const synth = {
  context: null,
  output: null,

  canPlay: (event) => formOf(event)?.notes.length > 0,

  stop() {
    this.output?.disconnect();
  },

  // In the key and at the tempo of the event.
  play(event) {
    const { semitones = 0, tempo = 1 } = fromNotes(event);
    this.sound(formOf(event).notes.map(([start, end, pitch]) => [start / tempo, end / tempo, pitch + withinOctave(semitones)]));
  },

  // Rows of start, end and pitch. Notes under another are its chord, and are softer.
  sound(notes) {
    const context = (this.context ??= new AudioContext());
    const now = context.currentTime + 0.05;
    const wave = context.createPeriodicWave(OVERTONES.map(() => 0), OVERTONES);
    audio.pause();
    this.stop();
    this.output = new GainNode(context, { gain: 0.25 * audio.volume });
    this.output.connect(context.destination);
    for (const [start, end, pitch] of notes) {
      const level = notes.some((other) => other[0] === start && other[2] > pitch) ? 0.3 : 1;
      const [from, to] = [now + start, now + end];
      const tone = new OscillatorNode(context, { periodicWave: wave, frequency: 440 * 2 ** ((pitch - 69) / 12) });
      const envelope = new GainNode(context, { gain: 0 });
      envelope.gain.setTargetAtTime(level, from, 0.006);
      envelope.gain.setTargetAtTime(0, Math.max(from + 0.02, to - 0.04), 0.015);
      tone.connect(envelope).connect(this.output);
      tone.start(from);
      tone.stop(to + 0.2);
    }
  },
};

// In a row of a list, it plays whichever event that row stands for by then.
function notesButton(event) {
  const onclick = ({ currentTarget }) => synth.play(currentTarget.closest("tr")?.item ?? event);
  return synth.canPlay(event) ? make("button", { className: "notes quiet", title: "The motif alone", ariaLabel: "The motif alone", onclick }, icon("notes")) : "";
}
