"""Helpers that several test files share."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import av
import mido
import numpy as np
import soundfile

from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.generated.synth import INSTRUMENTS, synthesise
from leitmotif.io.scores.typed import typed_notes

ROOT = Path(__file__).parents[1]
FORMATS = ROOT / "tests/formats"
AWKWARD = "Walküre, Akt 1 (live) [1953]=final"
RATE = 22050
TINY = [
    "model=lstm",
    "model.width=16",
    "model.layers=1",
    "excerpts.seconds=3",
    "excerpts.min_per_epoch=0",
    "optim.batch_size=8",
    "optim.lr=0.02",
    "trainer.max_epochs=3",
]


SARAGA_FILES = (
    "audio-mix audio-ghatam audio-mridangam-left audio-mridangam-right audio-violin audio-vocal-s audio-vocal"
)
SARAGA_FILES += " ctonic pitch pitch-vocal tempo sama sections phrases metadata"


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def refuses(self, *phrases):
        """One error, a failing exit, and every phrase in the message."""
        assert self.code not in (0, None), self
        assert self.err.count("error: ") == 1, self.err
        for phrase in phrases:
            assert str(phrase) in self.err


def command(*words):
    return [sys.executable, "-m", "leitmotif", *map(str, words)]


def run_process(*words, **options):
    done = subprocess.run(command(*words), capture_output=True, text=True, timeout=300, check=False, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def tone(pitch, seconds, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    return sum(0.3 / n * np.sin(2 * np.pi * n * hertz * time) for n in (1, 2, 3)).astype(np.float32)


def sung(pitches, beat=0.5, vibrato=0.3, partials=7):
    """`vibrato` is in semitones either way. One partial is a whistle."""
    time = np.arange(round(len(pitches) * beat * RATE)) / RATE
    pitch = np.take(pitches, (time / beat).astype(int), mode="clip") + vibrato * np.sin(2 * np.pi * 6 * time)
    phase = np.cumsum(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) / RATE)
    swell = np.minimum(time % beat, beat - time % beat).clip(0, 0.035) / 0.035
    return (swell * sum(0.25 * np.sin(n * phase) / n**1.4 for n in range(1, partials + 1))).astype(np.float32)


def write_wav(path, samples, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, **options)
    return path


def encode(path, samples, rate, codec, container_options=None, with_video=False):
    with av.open(str(path), "w", options=container_options or {}) as container:
        video = container.add_stream("mpeg4", rate=5, width=32, height=32) if with_video else None
        stream = container.add_stream(codec, rate=rate, layout="mono")
        stream.bit_rate = 128_000
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="flt", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        if video:
            picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            container.mux([*video.encode(picture), *video.encode(None)])
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def midi_file(path, notes, channel=0, extra_tracks=()):
    """`notes` are (pitch, beats), one after the other."""
    track = mido.MidiTrack()
    for pitch, beats in notes:
        track.append(mido.Message("note_on", note=pitch, channel=channel))
        track.append(mido.Message("note_off", note=pitch, channel=channel, time=round(480 * beats)))
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(ticks_per_beat=480, tracks=[track, *map(mido.MidiTrack, extra_tracks)]).save(path)
    return path


MUSICXML = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "partwise.dtd">
<score-partwise><part id="P1"><measure number="0">
<attributes><divisions>2</divisions><time><beats>3</beats><beat-type>4</beat-type></time>
<transpose><chromatic>-2</chromatic></transpose></attributes><direction><sound tempo="60"/></direction>
<note><pitch><step>G</step><octave>4</octave></pitch><duration>2</duration><tie type="start"/></note>
</measure><measure number="1">
<note><pitch><step>G</step><octave>4</octave></pitch><duration>2</duration><tie type="stop"/></note>
<note><grace/><pitch><step>A</step><octave>4</octave></pitch></note>
<note><pitch><step>B</step><alter>-1</alter><octave>4</octave></pitch><duration>4</duration></note>
<note><chord/><pitch><step>D</step><octave>5</octave></pitch><duration>4</duration></note>
<backup><duration>6</duration></backup><note><rest/><duration>4</duration></note>
<note><pitch><step>C</step><octave>3</octave></pitch><duration>2</duration></note>
</measure></part></score-partwise>"""


def line_of(pitches, start=0.0, seconds=0.5):
    return Notes.from_rows(
        (start + n * seconds, start + (n + 1) * seconds, pitch, 0.7) for n, pitch in enumerate(pitches)
    )


THEME = "G4:0.5 C5:1.5 E5:0.5 D5:1 A4:0.5 B4:0.5 E5:0.5 C5:1 F5:1 G4:1"
OTHER = "D4:0.5 D4:0.5 Bb4:1 F#4:0.5 G4:0.5 C#5:1.5 A4:0.5 Eb4:1"


def at(start, typed, semitones=0, stretch=1.0):
    notes = typed_notes(typed)
    return Notes(
        start + stretch * notes.starts, start + stretch * notes.ends, notes.pitches + semitones, notes.loudness
    )


def played(path, statements, instrument="horn", seconds=30, others=0.5, seed=0):
    """The statements amid a whole improvised piece, with its own melody."""
    music = Notes.joined(improvise(np.random.default_rng(seed), seconds).values())
    parts = ((Notes.joined(statements), instrument), (replace(music, loudness=others * music.loudness), "strings"))
    return write_wav(
        path, 0.15 * sum(synthesise(notes, INSTRUMENTS[who], seconds * RATE, RATE) for notes, who in parts)
    )
