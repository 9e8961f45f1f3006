"""What a musician may ask of the note search, on generated audio."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import leitmotif
from leitmotif.core.detector import frequency
from leitmotif.core.pitch import PitchTrack
from leitmotif.corpus.generated.synth import hum
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.rendering import rooms
from leitmotif.search.query import read_queries
from support import OTHER, RATE, THEME, at, midi_file, played, write_wav

from material import noises


def starts(events):
    return [round(event.start) for event in events]


@pytest.mark.parametrize(
    "statement",
    [
        pytest.param(at(12, THEME, -27), id="in the bass"),
        pytest.param(at(12, THEME, -13), id="in an inner voice"),
        pytest.param(at(12, THEME.replace("E5", "Eb5").replace("A4", "Ab4"), 2), id="in the minor"),
        pytest.param(at(12, THEME.replace("D5", "C#5"), -4), id="with a note changed"),
        pytest.param(at(12, THEME.replace("F5:1 G4", "G5:1 A4"), 3), id="with an interval changed"),
        pytest.param(at(12, THEME, 1, 2), id="at half the tempo"),
    ],
)
def test_a_theme_is_heard(statement, tmp_path):
    assert starts(leitmotif.find(THEME, played(tmp_path / "a.wav", [statement]))) == [12]


def test_a_lone_statement_in_the_minor_ranks_first_and_is_often_listed(tmp_path):
    minor = at(12, THEME.replace("E5", "Eb5").replace("A4", "Ab4"), 2)
    found = (leitmotif.find(THEME, played(tmp_path / f"{n}.wav", [minor], seed=n), threshold=0.01) for n in range(4))
    best = [max(events, key=lambda event: event.score) for events in found]
    assert starts(best) == [12] * 4 and sum(event.score >= 0.5 for event in best) >= 2


def test_back_to_back_statements_are_separate_events(tmp_path):
    events = leitmotif.find(THEME, played(tmp_path / "a.wav", [at(start, THEME) for start in (5, 9, 13)]))
    np.testing.assert_allclose([(e.start, e.end) for e in events], [(5, 9), (9, 13), (13, 17)], atol=0.4)


def test_a_quick_search_finds_a_clear_statement_and_weighs_fewer(cli, tmp_path):
    words = ["find", THEME, played(tmp_path / "a.wav", [at(12, THEME)]), "--top", 99, "--out"]
    assert cli(*words, tmp_path / "all").code == cli(*words, tmp_path / "quick", "--quick").code == 0
    quick, thorough = (read_events(tmp_path / name / "a.csv") for name in ("quick", "all"))
    assert starts(event for event in quick if event.score >= 0.5) == [12] and len(quick) < len(thorough)
    cli(*words, tmp_path / "c", "--quick", "--method", "chroma").refuses("--quick applies only")


def test_scales_and_arpeggios_are_not_the_theme(tmp_path):
    figures = "C4 D4 E4 F4 G4 A4 B4 C5 D5 E5 F5 E5 D5 C5 B4 A4 G4 C5 E5 G5 E5 C5 G4 B4 D5 F5 D5 B4 "
    assert not leitmotif.find(THEME, played(tmp_path / "a.wav", [at(0, 3 * figures, stretch=0.7)], others=0))


def test_chords_tell_two_settings_of_three_notes_apart(tmp_path):
    fate, plain = "D3+F3+A3:3 D3+F3+G#3:1 C#3+F3+G#3+B3:4", "A2+C#3+E3+A3:3 C#3+E3+G#3:1 B2+D#3+F#3+B3:4"
    audio = played(tmp_path / "a.wav", [at(2, fate), at(24, plain)], others=0)
    for query, start in ((fate, 2), (plain, 24)):
        scores = {round(event.start): event.score for event in leitmotif.find(query, audio, threshold=0.001)}
        assert scores.pop(start) > max(0.5, 2 * max(scores.values(), default=0))


def hummed(path, typed):
    """Low, slow, out of tune, and sliding between the notes."""
    notes, rng = at(0, typed, -14.3, 1.2), np.random.default_rng(0)
    lengths = np.rint(100 * (notes.ends - notes.starts)).astype(int)
    pitches = gaussian_filter1d(np.repeat(notes.pitches + rng.normal(0, 0.15, len(notes)), lengths), 2.5)
    return write_wav(path, np.concatenate(list(hum(PitchTrack(np.pad([*map(frequency, pitches)], 50), 100)))))


def test_a_hummed_theme_is_found(tmp_path):
    assert starts(leitmotif.find(hummed(tmp_path / "hum.wav", THEME), played(tmp_path / "a.wav", [at(12, THEME)]))) == [
        12
    ]


def test_a_clip_finds_its_theme_in_another_key_and_sound(tmp_path):
    source = read_audio(played(tmp_path / "source.wav", [at(3, THEME)], "trumpet", others=0.3, seed=1), RATE)
    clip = write_wav(tmp_path / "clip.wav", source[3 * RATE : 7 * RATE])
    assert starts(leitmotif.find(clip, played(tmp_path / "a.wav", [at(12, THEME, 4, 1.2)], "oboe"))) == [12]


def test_a_folder_mixes_forms_of_all_kinds(cli, tmp_path):
    folder, falling = tmp_path / "themes", [(81, 1), (75, 0.5), (76, 0.5), (69, 1), (74, 1.5), (72, 0.5), (65, 1)]
    midi_file(folder / "Call/falling.mid", falling)
    hummed(folder / "Call/hummed.wav", THEME)
    (folder / "Call/typed.txt").write_text(f"# as first heard\n{THEME}\n")
    (folder / "Answer.txt").write_text(OTHER)
    (folder / "README.txt").write_text("Themes for the seminar")
    (folder / "horn.mscz").write_text("")
    statements = [at(2, THEME), at(12, OTHER), at(22, " ".join(f"{pitch}:{beats}" for pitch, beats in falling))]
    result = cli("find", folder, played(tmp_path / "a.wav", statements), "--out", tmp_path / "out", "--report")
    events = read_events(tmp_path / "out/a.csv")
    assert [(event.label, round(event.start)) for event in events] == [("Call", 2), ("Answer", 12), ("Call", 22)]
    assert result.code == 0 and "README.txt: line 1" in result.err and "horn.mscz" in result.err
    assert (
        cli("find", folder, tmp_path / "a.wav", "--out", tmp_path / "c", "--method", "chroma", "--format", "png").code
        == 0
    )


@pytest.mark.parametrize("word", ["C4+", "+C4", "C4+r", "r+C4", "C4+H4", "C4+200", "C4+E4:0", "r:", "C4:1:1"])
def test_a_mistyped_chord_is_named(word):
    with pytest.raises(leitmotif.LeitmotifError, match="neither a file nor a note"):
        read_queries(f"C4 {word} E4")


@pytest.mark.parametrize("sound", [rooms.noise, noises.applause, lambda length, _: np.zeros(length)])
def test_nothing_is_listed_in_sound_that_is_not_music(sound, tmp_path):
    samples = sound(40 * RATE, np.random.default_rng(99))
    audio = write_wav(tmp_path / "a.wav", 0.5 * samples / max(np.abs(samples).max(), 1))
    (tmp_path / "short.txt").write_text(f"{THEME}\nC4 C4 C4\nC4:0.5 D4:0.5 E4:0.5\nD3+F3+A3:3 G#3 B3:5")
    assert not leitmotif.find(tmp_path / "short.txt", audio, threshold=0.2)


def test_a_clip_with_no_notes_is_refused(cli, tmp_path):
    noise = write_wav(tmp_path / "noise.wav", 0.1 * np.random.default_rng(0).standard_normal(3 * RATE))
    cli("find", noise, noise, "--out", tmp_path / "out").refuses("noise.wav", "fewer than 3 notes")


WITHIN_REACH = pytest.mark.xfail(reason="statements up to five minutes away now bear on a score", strict=True)


@pytest.mark.parametrize(("start", "cut_frames"), [pytest.param(75, 900, marks=WITHIN_REACH), (375, 1000)])
def test_a_score_does_not_depend_on_music_far_away(start, cut_frames, tmp_path):
    music = read_audio(
        played(tmp_path / "a.wav", [at(s, THEME, -13) for s in (5, 10, 75)], seconds=90, others=1.2), RATE
    )
    whole = np.insert(music, 45 * RATE, np.zeros((start - 75) * RATE))
    before, after = (
        [e.score for e in leitmotif.find(THEME, samples, sample_rate=RATE, threshold=1e-4) if e.start > first]
        for samples, first in ((whole, start - 1), (whole[cut_frames * 1024 :], start - 1 - cut_frames * 1024 / RATE))
    )
    assert before and after == pytest.approx(before, abs=0.005)


def test_missing_networks_are_named(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("LEITMOTIF_NETWORKS", str(tmp_path / "none"))
    cli("find", THEME, played(tmp_path / "a.wav", [], seconds=5), "--out", tmp_path).refuses(
        "quote_maps_8bit.onnx", "missing"
    )
