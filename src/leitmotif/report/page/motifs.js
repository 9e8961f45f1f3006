// A motif's names, its notes on a staff, and its sound.

const TONICS = ["C", "D♭", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const OVERTONES = [0, 1, 0.5, 0.35, 0.18, 0.1, 0.05];

const SOURCES = { label: "a label", score: "the score", sound: "the sound" };

const nameOf = (lane) => data.motifs[lane].names[0] ?? data.labels[lane];
const otherNames = (lane) => data.motifs[lane].names.slice(1).join(", ");
const meaningOf = (lane) => (data.motifs[lane].meaning ? make("p", { className: "meaning" }, data.motifs[lane].meaning) : "");
const formOf = (event) => data.motifs[event.lane].forms[event.form ?? 0];
const withinOctave = (semitones) => ((((semitones + 5) % 12) + 12) % 12) - 5;
// An event that was carried over differs from its reference, and how that differs from the written notes is not known.
const fromNotes = (event) => (data.carried ? {} : event);

function keyOf(event) {
  if (event.semitones === undefined) return "";
  const [shift, key] = [withinOctave(event.semitones), !data.carried && formOf(event)?.key];
  const moved = shift ? `${shift > 0 ? "+" : "−"}${Math.abs(shift)}` : "same";
  if (!key) return moved;
  const tonic = "C D EF G A B".indexOf(key[0]) + key.includes("#") - key.includes("b");
  return shift ? `${TONICS[(tonic + shift + 24) % 12]} (${moved})` : key.replace("m", "").replace("#", "♯").replace("b", "♭");
}

function tempoOf(event) {
  if (event.tempo === undefined) return "";
  const written = !data.carried && formOf(event)?.tempo;
  return written ? `♩ = ${Math.round(written * event.tempo)}` : `×${event.tempo.toFixed(2)}`;
}

// In the key of the event. It scales to the room that it is given.
function staff(event) {
  const shift = withinOctave(fromNotes(event).semitones ?? 0);
  const markup = data.staves[`${event.lane} ${event.form ?? 0} ${shift}`] ?? data.staves[`${event.lane} 0 0`];
  if (!markup) return "";
  const paper = make("div", { className: "staff", innerHTML: markup });
  const svg = paper.firstElementChild;
  svg.setAttribute("viewBox", `0 0 ${svg.width.baseVal.value} ${svg.height.baseVal.value}`);
  svg.setAttribute("preserveAspectRatio", "xMinYMid");
  svg.setAttribute("aria-label", "The motif's notes");
  return paper;
}

const player = {
  context: null,
  output: null,

  canPlay: (event) => formOf(event)?.notes.length > 0,

  stop() {
    this.output?.disconnect();
  },

  // In the key and at the tempo of the event. Notes under another are its chord, and are softer.
  play(event) {
    const { semitones = 0, tempo = 1 } = fromNotes(event);
    const context = (this.context ??= new AudioContext());
    const [notes, now] = [formOf(event).notes, context.currentTime + 0.05];
    const wave = context.createPeriodicWave(OVERTONES.map(() => 0), OVERTONES);
    audio.pause();
    this.stop();
    this.output = new GainNode(context, { gain: 0.25 });
    this.output.connect(context.destination);
    for (const [start, end, pitch] of notes) {
      const level = notes.some((other) => other[0] === start && other[2] > pitch) ? 0.3 : 1;
      const [from, to] = [now + start / tempo, now + end / tempo];
      const tone = new OscillatorNode(context, { periodicWave: wave, frequency: 440 * 2 ** ((pitch + withinOctave(semitones) - 69) / 12) });
      const envelope = new GainNode(context, { gain: 0 });
      envelope.gain.setTargetAtTime(level, from, 0.006);
      envelope.gain.setTargetAtTime(0, Math.max(from + 0.02, to - 0.04), 0.015);
      tone.connect(envelope).connect(this.output);
      tone.start(from);
      tone.stop(to + 0.2);
    }
  },
};

function playButton(event, text) {
  return player.canPlay(event) ? make("button", { className: "notes", onclick: () => player.play(event) }, text) : "";
}
