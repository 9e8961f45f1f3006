"""Queries as people bring them: sung in a room, whistled, or a whole score with its accompaniment."""

import mido
import numpy as np
import pytest

import leitmotif
from leitmotif.features.pitch import track_pitch
from leitmotif.features.room import without_room
from leitmotif.io.scores.catalogues import read_catalogue
from leitmotif.io.scores.reading import read_theme
from leitmotif.melody.sources import MelodyReader
from support import RATE, line_of, played, sung, write_wav

TUNE = [62, 67, 66, 71, 69, 64, 72, 67]


def room(seconds, hertz, level):
    time = np.arange(round(seconds * RATE)) / RATE
    buzz = sum(np.sin(2 * np.pi * n * hertz * time + n) / n for n in (1, 2, 3, 4, 7))
    return level * (buzz + 0.1 * np.random.default_rng(0).normal(size=len(time)))


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    return played(tmp_path_factory.mktemp("take") / "take.wav", [line_of(TUNE, 5)], seconds=14, others=0.2)


def best(query, take, **options):
    event = max(leitmotif.find(query, take, **options), key=lambda event: event.score)
    return event.start, event.end


@pytest.mark.parametrize(("hertz", "level"), [(50, 0.01), (120, 0.003), (233, 0.002)], ids=["mains", "buzz", "fridge"])
def test_the_room_around_and_under_a_voice_is_no_part_of_its_melody(take, tmp_path, hertz, level):
    voice = np.pad(sung([pitch - 12 for pitch in TUNE]), (RATE, 3 * RATE))
    clip = write_wav(tmp_path / "clip.wav", voice + room(8, hertz, level))
    assert best(clip, take) == pytest.approx((5, 9), abs=0.3)
    assert np.rint(MelodyReader().tune(clip).notes.pitches).tolist() == [pitch - 12 for pitch in TUNE]


def test_a_held_note_and_a_clean_voice_are_not_taken_for_the_room():
    for samples in (sung([60], 4, vibrato=0), sung(TUNE)):
        assert np.std(without_room(samples, RATE) - samples) < 0.05 * np.std(samples)


@pytest.mark.parametrize("semitones", [24, 33])
def test_a_whistle_above_the_tracker_keeps_its_notes(take, tmp_path, semitones):
    pitches = [pitch + semitones for pitch in TUNE]
    clip = write_wav(tmp_path / "clip.wav", sung(pitches, partials=1))
    assert np.rint(MelodyReader().tune(clip).notes.pitches).tolist() == pitches
    assert best(clip, take) == pytest.approx((5, 9), abs=0.3)


def test_pitch_that_is_not_heard_gets_the_range_named(cli, tmp_path, caplog):
    growl = write_wav(tmp_path / "growl.wav", sung([pitch - 45 for pitch in TUNE], partials=1))
    track_pitch(growl)
    assert "range from 47 to 2094 Hz" in caplog.text
    assert "F1 to E7" in cli("find", "D4 G4 F#4 B4 A4 E4", growl, "--out", tmp_path / "out").err


def score(path, *parts):
    """Each part is a name and rows of (start, end, pitch) in seconds."""
    tracks = []
    for channel, (name, rows) in enumerate(parts):
        edges = sorted((round(960 * row[1 - on]), on, row[2]) for row in rows for on in (0, 1))
        waits = np.diff([tick for tick, *_ in edges], prepend=0).tolist()
        notes = [
            mido.Message("note_on", channel=channel, note=pitch, velocity=80 * on, time=wait)
            for (_, on, pitch), wait in zip(edges, waits, strict=True)
        ]
        tracks.append(mido.MidiTrack([mido.MetaMessage("track_name", name=name), *notes]))
    mido.MidiFile(tracks=tracks).save(path)
    return path


def row(pitches, start=0.0, beat=0.5, held=1.0):
    return [(start + n * beat, start + (n + held) * beat, pitch) for n, pitch in enumerate(pitches)]


BROKEN_CHORDS = row([43, 50, 47, 50] * 6, beat=0.25)
ARRANGEMENTS = {
    "enters late": [("", BROKEN_CHORDS), ("", row(TUNE, 2))],
    "detached": [("", row(TUNE, held=0.4)), ("", BROKEN_CHORDS[:16])],
    "under a tremolo": [("", row([86, 88] * 16, beat=0.125)), ("", row(TUNE))],
    "both hands in one track": [("", row(TUNE, held=0.6) + BROKEN_CHORDS[:16])],
    "handed over": [("", row(TUNE[:4])), ("", row(TUNE[4:], 2)), ("", BROKEN_CHORDS[:16])],
    "named": [("Flute", row([79, 81, 83, 84, 86, 84, 83, 81])), ("Voice", row(TUNE))],
}


@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_the_melody_of_a_score_is_what_a_musician_would_call_so(take, tmp_path, name):
    path = score(tmp_path / "score.mid", *ARRANGEMENTS[name])
    line = read_theme(path).top_line()
    assert line.pitches.tolist() == TUNE and line.starts[0] == 0
    assert best(path, take) == pytest.approx((5, 9), abs=0.35)


def test_the_part_is_named_and_can_be_chosen(cli, take, tmp_path):
    path = score(tmp_path / "score.mid", ("Oboe", row([79, 81, 83, 84, 86, 84, 83, 81])), ("Viola", row(TUNE)))
    words = ["find", path, take, "--overwrite", "--out", tmp_path / "out"]
    assert "taken from part 1 (Oboe); find --part chooses 2 (Viola)" in cli(*words).err
    assert "part 2 (Viola);" in cli(*words, "--part", "viola").err
    assert best(path, take, part=2) == pytest.approx((5, 9), abs=0.3)
    cli(*words, "--part", "Tuba").refuses("score.mid", "no part 'Tuba'", "2 (Viola)")
    (tmp_path / "motifs.yaml").write_text("format_version: 1\nmotifs:\n  Tune: {file: score.mid, part: 2}\n")
    assert read_catalogue(tmp_path / "motifs.yaml")[0].forms[0].source.top_line().pitches.tolist() == TUNE
