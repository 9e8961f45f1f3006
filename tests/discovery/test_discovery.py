import json
import os
import re
import subprocess
import sys
from itertools import combinations

import mir_eval
import numpy as np
import pytest

from leitmotif.core.notes import Notes
from leitmotif.core.pitch import PitchTrack
from leitmotif.corpus.generated.synth import hum, play_score
from leitmotif.discovery import matrix_profile, phrases, themes
from leitmotif.discovery.distances import distances_to, nearest_distances
from leitmotif.discovery.patterns import FEATURES, find_patterns
from leitmotif.discovery.streams import Streams, registers, simple_intervals, top_voice
from leitmotif.evaluation.discovery import groups_of, pattern_measures, phrase_measures
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.melodies import format_notes, format_pitch
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_theme
from support import line_of, midi_file, write_wav

MOZART = [-1, 0, 1, -1, 0, 1, -1, 0, 8]
SUBJECT = [72, 79, 76, 77, 74, 81, 80, 76, 71, 74, 73, 69, 72]


def streams_of(intervals):
    return Streams.of([line_of(np.cumsum([70, *intervals]))])


def table(streams, patterns):
    """Each pattern's intervals, with its occurrences counted from 1 and its features by name."""
    return {
        tuple(streams.digits[patterns.occurrences(p)[0] :][:length] - 13): (
            (patterns.occurrences(p) + 1).tolist(),
            dict(zip(FEATURES, patterns.features[p], strict=True)),
        )
        for p, length in enumerate(patterns.lengths)
    }


def test_the_papers_keys():
    keys = [220076, 238277, 254528, 220076, 238277, 254535, 220246, 242684, 369096, 0]
    assert streams_of(MOZART).keys(4).tolist() == keys


def test_the_papers_table_1_and_its_frequency_of_eight_thirds():
    streams = streams_of(MOZART)
    found = table(streams, find_patterns(streams, longest=4, least_variety=0))
    assert {intervals: starts for intervals, (starts, _) in found.items()} == {
        (-1, 0, 1, -1): [1, 4],
        (0, 1, -1, 0): [2, 5],
        (-1, 0, 1): [1, 4],
        (0, 1, -1): [2, 5],
        (1, -1, 0): [3, 6],
        (-1, 0): [1, 4, 7],
        (0, 1): [2, 5],
        (1, -1): [3, 6],
    }
    assert found[-1, 0, 1][1]["frequency"] == pytest.approx(8 / 3)
    assert not len(find_patterns(streams))  # only semitones: too little variety


def test_the_papers_frequency_of_2_point_8():
    streams = streams_of([-2, 2, -2, 2, -5, 5] * 2 + [-2, 2, -2, 2])
    assert table(streams, find_patterns(streams, least_variety=0))[-2, 2, -2, 2, -5][1]["frequency"] == pytest.approx(
        2.8
    )


def test_simple_intervals_registers_and_top_voice():
    assert simple_intervals(np.array([60, 74, 62, 37])).tolist() == [2, -12, -1]
    notes = Notes.from_rows([(0, 2, 48, 1), (0, 1, 60, 1), (0, 1.1, 72, 1), (1, 2, 70, 1), (3, 4, 50, 1)])
    assert registers(notes).tolist() == [0.5, 0, 1, 0.5, 0]
    assert notes.pitches[top_voice(notes)].tolist() == [72, 70, 50]


def test_doublings_are_not_repeats_and_the_other_features():
    tune = [60, 62, 67, 65]
    upper = Notes.joined([line_of(tune, start=3), line_of(tune, start=10, seconds=1.0)])
    streams = Streams.of([upper, line_of(tune, start=3).transposed(-12)])
    starts, features = table(streams, find_patterns(streams))[2, 5, -2]
    assert starts == [1, 5]
    expected = {"absolute_intervals": 2, "intervals": 3, "register": 0, "doublings": 1, "frequency": 2}
    assert features == pytest.approx({**expected, "rhythm": 0, "duration": 3, "length": 3, "position": 3}, abs=1e-5)
    assert not len(find_patterns(Streams.of([line_of(tune), line_of(tune).transposed(-12)])))


def fugue(seed):
    rng = np.random.default_rng(seed)
    return line_of(
        np.concatenate([part for shift in (0, -5, 2) for part in (np.add(SUBJECT, shift), rng.integers(66, 74, 40))]),
        seconds=0.3,
    )


@pytest.mark.parametrize("preset", [[], ["--paper"]])
def test_themes_of_a_score_are_found_again_in_audio(cli, tmp_path, preset):
    (tmp_path / "x.mid").write_bytes(format_midi(fugue(0)))
    assert cli("discover", "themes", tmp_path / "x.mid", "--out", tmp_path / "out", *preset).code == 0
    first = [event.start for event in read_events(tmp_path / "out/x.csv") if event.label == "theme-01"]
    assert first == pytest.approx([0, 15.9, 31.8], abs=0.01)
    assert read_theme(tmp_path / "out/x.themes.mid").pitches[:12].tolist() == SUBJECT[:12]
    assert "audioMp3" in (tmp_path / "out/x.html").read_text()
    audio = write_wav(tmp_path / "played.wav", np.concatenate(list(play_score(fugue(1)))))
    cli("find", tmp_path / "out/x.themes/theme-01.mid", audio, "--out", tmp_path / "found", "--top", 3)
    assert [event.start for event in read_events(tmp_path / "found/played.csv")] == pytest.approx(first, abs=0.2)


def test_hill_climbing_steps_on_the_sphere_and_finds_the_telling_feature():
    rng = np.random.default_rng(0)
    weights = np.array([0.6, 0.8, 0])
    np.testing.assert_allclose(themes.successors(weights) @ weights, np.cos(np.pi / 50))
    pieces = [(shares := rng.random((200, 3)), shares[:, 2] == shares[:, 2].max()) for _ in range(6)]
    learned = themes.learn_weights(pieces, restarts=5)
    assert np.linalg.norm(learned) == pytest.approx(1) and learned[2] > 0.95


def test_learned_weights_are_stored_and_used(cli, tmp_path):
    (tmp_path / "x.mid").write_bytes(format_midi(fugue(0)))
    midi_file(tmp_path / "subject.mid", [(pitch, 1) for pitch in SUBJECT])
    (tmp_path / "pairs.csv").write_text("Score;Theme\nx.mid;subject.mid\n")
    assert (
        "value 1.0000"
        in cli("discover", "weights", tmp_path / "pairs.csv", "--out", tmp_path / "w.json", "--restarts", 3).out
    )
    assert list(json.loads((tmp_path / "w.json").read_text())["weights"]) == list(FEATURES)
    assert (
        cli(
            "discover", "themes", tmp_path / "x.mid", "--weights", tmp_path / "w.json", "--out", tmp_path, "--no-report"
        ).code
        == 0
    )


def singing(stretches):
    """A four-second ornament at each stretch, between breaths, long silences, held notes and other lines."""
    rng = np.random.default_rng(0)

    def wander(frames):
        return np.interp(np.arange(frames), np.linspace(0, frames, frames // 15), rng.uniform(150, 350, frames // 15))

    motif, pieces, starts = wander(400), [np.zeros(900), np.full(700, 220.0)], []
    for stretch in stretches:
        pieces += [wander(300), np.zeros(60)]
        starts.append(sum(map(len, pieces)) / 100)
        pieces += [np.interp(np.arange(0, 399, 1 / stretch), np.arange(400), motif), np.zeros(60)]
    return PitchTrack(np.concatenate([*pieces, np.full(700, 220.0), np.zeros(900)]), 100), starts


def test_gaps_are_bridged_and_the_three_rules_exclude():
    hertz = 200 + 40 * np.sin(np.arange(2000) / 8)
    hertz[100:120] = hertz[700:730] = 0
    hertz[1400:] = 220
    contour = matrix_profile.cleaned(PitchTrack(hertz, 100))
    assert contour[50:60].all() and not contour[351:364].any()
    assert matrix_profile.excluded(contour, 100)[[0, 300, 450, 850]].tolist() == [False, True, False, True]
    assert matrix_profile.excluded(contour, 400)[[0, 370]].tolist() == [True, False]  # the gap alone is under 5%


@pytest.mark.parametrize("length", [9, 32])
def test_the_distances_equal_stumpys(length):
    """Its source is run as plain Python, which is quicker than compiling it."""
    curve = 200 + np.random.default_rng(length).normal(0, 9, 90).cumsum()
    script = (
        "import json, sys, numpy, stumpy; n, c = json.load(sys.stdin); c = numpy.array(c);"
        "print(json.dumps([list(stumpy.aamp(c, n)[:, 0]), list(stumpy.mass(c[:n] + 1, c, normalize=False))]))"
    )
    given, plain = json.dumps([length, curve.tolist()]), {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    theirs = json.loads(subprocess.check_output([sys.executable, "-c", script], input=given, env=plain, text=True))
    np.testing.assert_allclose([nearest_distances(curve, length), distances_to(curve[:length] + 1, curve)], theirs)


def test_themes_are_few_and_shown_as_notes_with_their_measures(cli, real_data, tmp_path):
    printed = cli("discover", "themes", real_data / "orchestra/beethoven-op93-3.mxl", "--out", tmp_path).out
    assert 3 <= len(re.findall(r"theme-0\d: (?:[A-G][#b]?\d ?){3,}; in measures \d", printed)) <= 6
    assert '"staves":{"0 0 0":' in (tmp_path / "beethoven-op93-3.html").read_text(encoding="utf-8")


def test_occurrences_are_those_of_a_naive_search():
    track, starts = singing([1, 1, 1])
    contour, length = matrix_profile.cleaned(track), 100
    parent, masks = round(starts[0] * 50) + 20, {length: matrix_profile.excluded(contour, length)}
    spans = matrix_profile.occurrences(contour, parent, length, masks, matrix_profile.PAPER)
    assert sorted(first for first, _, _ in spans) == pytest.approx([50 * start + 20 for start in starts], abs=1)
    for first, end, share in spans:
        naive = np.sqrt(np.mean((contour[first:end] - contour[parent : parent + length]) ** 2))
        assert share * 0.75 * (2 * 44100 / 128) ** 0.5 == pytest.approx(naive, abs=1e-3)


def test_pitch_motifs_grow_merge_and_allow_tempo(cli, tmp_path):
    track, starts = singing([1, 1, 1.16])
    (tmp_path / "x.csv").write_text(format_pitch(track))
    words = ["discover", "pitch", tmp_path / "x.csv", "--length", "2,3", "--out"]
    assert (
        cli(*words, tmp_path / "ours", "--tonic", 150).code
        == cli(*words, tmp_path / "paper", "--paper", "--no-report").code
        == 0
    )
    events = read_events(tmp_path / "ours/x.csv")
    assert {event.label for event in events} == {"motif-01"}
    np.testing.assert_allclose(
        [(e.start, e.duration) for e in events], list(zip(starts, [4, 4, 4.6], strict=True)), atol=0.4
    )
    assert read_events(tmp_path / "paper/x.csv") == []  # only two occurrences agree without stretching
    assert (tmp_path / "ours/x.contours.png").exists() and (tmp_path / "ours/x.html").exists()
    cli(*words, tmp_path / "long", "--length", 90).refuses("does not fit twice")


def song(verses=3):
    rng, rows, spans, time = np.random.default_rng(2), [], [], 0.0
    tunes = [rng.integers(55, 72, 8) for _ in range(3)]
    for number in range(3 * verses):
        notes = line_of(tunes[number % 3], start=time, seconds=0.4 * rng.uniform(0.95, 1.05))
        rows.append(notes)
        spans.append((f"phrase{number % 3}", time, notes.duration))
        time = notes.duration + rng.uniform(0.3, 0.8)
    return Notes.joined(rows), spans


@pytest.mark.parametrize(
    "words", [["--paper"], *(["--distance", name] for name in phrases.DISTANCES)], ids=lambda words: words[-1]
)
def test_repeated_phrases(cli, tmp_path, words):
    notes, spans = song()
    (tmp_path / "x.csv").write_text(format_notes(notes))
    (tmp_path / "truth.txt").write_text("".join(f"{start}\t{end}\t{label}\n" for label, start, end in spans))
    result = cli(
        "discover", "phrases", tmp_path / "x.csv", "--out", tmp_path / "out", "--truth", tmp_path / "truth.txt", *words
    )
    assert "3 groups, 9 events" in result.out and result.out.count("f 1.00") == 3


def test_phrases_from_audio(cli, tmp_path):
    notes, spans = song()
    audio = write_wav(tmp_path / "x.wav", np.concatenate(list(hum(PitchTrack.from_notes(notes)))))
    assert cli("discover", "phrases", audio, "--out", tmp_path).code == 0
    found = groups_of(read_events(tmp_path / "x.csv"))
    assert phrase_measures(np.array([span[1:] for span in spans]), np.concatenate(found))["f"] == 1


@pytest.mark.parametrize("seed", range(5))
def test_k_medoids_equals_brute_force_on_clear_clusters(seed):
    points = np.random.default_rng(seed).normal(size=(9, 2)) + 6 * np.arange(9)[:, None] % 18
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    best = min(distances[list(medoids)].min(axis=0).sum() for medoids in combinations(range(9), 3))
    assert distances[phrases.k_medoids(distances, 3), range(9)].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_time_overlap_measures_equal_mir_eval_on_evenly_spaced_notes(seed):
    rng = np.random.default_rng(seed)
    truth = [np.column_stack([starts := rng.integers(0, 200, 3), starts + 12]) for _ in range(3)]
    found = [np.vstack([group[:2] + rng.integers(-3, 3, (2, 2)), [[300, 310]]]) for group in (*truth[:2], truth[0])]
    as_notes = [
        [[[(float(t), 60.0) for t in range(*span)] for span in group] for group in side] for side in (truth, found)
    ]
    ours = pattern_measures(truth, found)
    for name, theirs in (
        ("establishment", mir_eval.pattern.establishment_FPR),
        ("occurrence", mir_eval.pattern.occurrence_FPR),
    ):
        assert [ours[name][key] for key in ("f", "precision", "recall")] == pytest.approx(theirs(*as_notes))


@pytest.mark.parametrize("command", [["pitch", "--length", "2"], ["themes"], ["phrases"]], ids=lambda words: words[0])
@pytest.mark.parametrize(
    "hertz", [np.zeros(900), np.full(900, 220.0), np.repeat([220.0, 330], 450)], ids=["silence", "held", "two"]
)
def test_too_little_music_gives_an_empty_result(cli, tmp_path, command, hertz):
    (tmp_path / "x.f0").write_text(format_pitch(PitchTrack(hertz, 100)))
    assert cli("discover", *command, tmp_path / "x.f0", "--out", tmp_path).code == 0
    assert read_events(tmp_path / "x.csv") == []
