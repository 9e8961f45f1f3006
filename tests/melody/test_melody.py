import json
from itertools import pairwise

import librosa
import numpy as np
import pytest
from scipy.ndimage import label

from leitmotif.core.notes import Notes
from leitmotif.io.scores.melodies import Tune, read_melody_table
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.reading import read_theme
from leitmotif.melody import classify, tube
from leitmotif.melody.alignment import Line, global_alignment, key_shifts, pitch_histogram, warping_cost
from leitmotif.melody.pictures import spring_layout
from leitmotif.melody.search import SearchSettings, find_occurrences
from leitmotif.melody.sources import MelodyReader
from leitmotif.melody.template import END, START, TemplateGraph, template_guesses
from support import line_of, midi_file, tone, write_wav

SKELETONS = {"rise": [60, 62, 64, 67, 69, 67, 72, 71, 67, 64], "fall": [72, 65, 69, 62, 63, 58, 60, 55, 61, 57]}


def variant(skeleton, rng):
    """In another key and tempo, with one grace note."""
    pitches = np.insert(skeleton, place := rng.integers(1, len(skeleton)), skeleton[place] + 6) + rng.integers(-4, 5)
    return line_of(pitches, seconds=rng.uniform(0.3, 0.7))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root, rng = tmp_path_factory.mktemp("melodies"), np.random.default_rng(0)
    for family, skeleton in SKELETONS.items():
        (root / family).mkdir()
        for number in range(6):
            (root / family / f"{number}.mid").write_bytes(format_midi(variant(skeleton, rng)))
    return root


def test_warping_cost_equals_librosas():
    one, other = np.random.default_rng(0).normal(size=(2, 25))
    total, path = librosa.sequence.dtw(C=np.abs(one[:, None] - other[:17]))
    assert warping_cost(one, other[:17]) == pytest.approx(total[-1, -1] / len(path))


@pytest.mark.parametrize("seed", range(5))
def test_global_alignment_equals_plain_recursion(seed):
    scores = np.random.default_rng(seed).normal(size=(5, 6))

    def best(i, j):
        return (
            -0.4 * (i + j)
            if not (i and j)
            else max(best(i - 1, j - 1) + scores[i - 1, j - 1], best(i - 1, j) - 0.4, best(i, j - 1) - 0.4)
        )

    total, pairs = global_alignment(scores, 0.4)
    assert (
        total == pytest.approx(best(5, 6)) == pytest.approx(sum(scores[p] for p in pairs) - 0.4 * (11 - 2 * len(pairs)))
    )


def test_keys_and_duration_encoding():
    pitches = np.array(SKELETONS["rise"], float)
    assert key_shifts(pitch_histogram(pitches), pitch_histogram(pitches + 7))[0] == -7
    tune = Tune("x", Notes.from_rows([(0, 0.2, 60, 1), (1, 1.2, 62, 1), (2, 4.6, 64, 1)]))
    assert classify.representation(tune, "durations").tolist() == [60, 62, 64, 64, 64]


def test_cluster_quality_and_leaving_one_out():
    similarity = np.array([[1, 0.8, 0.2], [0.8, 1, 0.6], [0.2, 0.6, 1]])
    assert classify.cluster_quality(similarity, ["a", "a", "b"]) == pytest.approx(2)
    assert classify.leave_one_out(similarity, ["a", "a", "b"], 1) == ["a", "a", "a"]


@pytest.mark.parametrize("method", [*classify.METHODS, "template", "model"])
def test_classifying_a_folder_and_a_new_melody(cli, folder, tmp_path, method):
    result = json.loads(cli("melody", "classify", folder, "--json", "--method", method).out)
    assert result["accuracy"] == 1 and result.get("ari", 1) == 1
    (tmp_path / "new.mid").write_bytes(format_midi(line_of(SKELETONS["fall"])))
    assert cli("melody", "classify", folder, "--method", method, "--query", tmp_path / "new.mid").out == "new: fall\n"


def test_json_lines_a_picture_and_bad_input(cli, folder, tmp_path):
    entries = [
        {"id": f"{f}{n}", "tunefamily": f, "features": {"midipitch": s, "duration": [0.25] * 10}}
        for f, s in SKELETONS.items()
        for n in range(3)
    ]
    (tmp_path / "x.jsonl").write_text("\n".join(map(json.dumps, entries)))
    assert "accuracy: 1.0" in cli("melody", "classify", tmp_path / "x.jsonl", "--picture", tmp_path / "graph.png").out
    assert (tmp_path / "graph.png").exists()
    (tmp_path / "x.jsonl").write_text(json.dumps(entries[0]) + "\n{}")
    cli("melody", "classify", tmp_path / "x.jsonl").refuses("x.jsonl, line 2")
    cli("melody", "classify", folder / "rise").refuses("has no family")


def test_the_default_on_the_real_tune_families(cli, real_data):
    result = json.loads(cli("melody", "classify", real_data / "folk/mtc-ann.jsonl.gz", "--json").out)
    assert (result["melodies"], result["families"]) == (360, 26) and result["accuracy"] >= 0.95


def timed(pitches, lengths):
    ends = np.cumsum(lengths)
    return Notes(ends - lengths, ends, np.array(pitches, float), np.ones(len(ends)))


def test_the_alignment_of_table_3_1():
    heard = timed(
        [59, 59, 58, 58, 58, 62, 58, 62, 58, 60, 57, 53],
        [0.27, 0.54, 0.15, 0.59, 0.22, 0.26, 0.18, 0.17, 0.52, 0.17, 0.17, 0.16],
    )
    pattern = timed([63, 63, 62, 62, 62, 66, 62, 61, 58, 57], [0.5, 0.5, 1, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5])
    # The thesis shows the alignment before its stretch filter.
    best = find_occurrences(pattern, heard, SearchSettings(skip=3, stretch=99))[0]
    assert best.pairs == ((0, 0), (1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (8, 6), (10, 7), (11, 9))
    assert best.pairs not in [found.pairs for found in find_occurrences(pattern, heard, SearchSettings(stretch=99))]


def test_end_points_and_the_stretch_filter():
    skeleton = SKELETONS["fall"]
    pattern, clipped = line_of(skeleton), line_of(skeleton[2:])
    assert [len(find_occurrences(pattern, clipped, SearchSettings(ends=ends))) for ends in (2, 3)] == [0, 1]
    warped = timed(skeleton, [0.5, 0.5, 4, 0.5, 0.5, 0.05, 0.5, 0.5, 0.5, 0.5])
    assert [len(find_occurrences(pattern, warped, SearchSettings(stretch=limit))) for limit in (3, 20)] == [0, 1]


def test_search_ranks_and_reports_precision(cli, folder, tmp_path):
    words = ["melody", "search", " ".join(map(str, SKELETONS["fall"])), folder, "--family", "fall"]
    result = json.loads(cli(*words, "--json", "--picture", tmp_path / "x.png").out)
    assert (result["precision_at_5"], result["precision_at_10"], result["occurrences"][0]["intervals"]) == (1, 0.6, 1)
    assert len({found["score"] for found in result["occurrences"]}) > 4
    assert "fall/0" in cli(*words).out and (tmp_path / "x.png").exists()


@pytest.mark.parametrize("seed", range(10))
def test_the_heaviest_path_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    graph = TemplateGraph.of([Line.of(line_of(rng.integers(60, 64, rng.integers(3, 8)))) for _ in range(4)])

    def paths(vertex):
        return (
            [[END]] if vertex == END else [[vertex, *rest] for a, b in graph.edges if a == vertex for rest in paths(b)]
        )

    def gain(path):
        return sum(3 * graph.edges[edge] - 4 for edge in pairwise(path))

    assert gain([START, *graph.heaviest_path(), END]) == max(map(gain, paths(START)))


def test_a_template_keeps_a_phrase_that_all_but_one_performance_vary():
    opening, close = [60, 62, 64, 65, 67, 69], [71, 72, 74, 72, 67, 60]
    middles = [[55, 57, 59, 50], [55, 57, 59, 52], [55, 57, 58, 50], [54, 57, 59, 50], []]
    graph = TemplateGraph.of([Line.of(line_of([*opening, *middle, *close])) for middle in middles])
    assert len(graph.template()) >= 16


@pytest.mark.parametrize("seed", range(5))
def test_the_interval_search_scores_what_a_naive_one_does(seed):
    rng = np.random.default_rng(seed)
    pattern, melody = rng.integers(60, 63, 5), rng.integers(60, 64, 14)

    def best(i, j):
        steps = [(m, k) for m, k in ((i + 1, j + 1), (i + 2, j + 1), (i + 1, j + 2)) if m < 14 and k < 5]
        errors = {step: abs(melody[step[0]] - melody[i] - pattern[step[1]] + pattern[j]) for step in steps}
        return max([0 if j >= 3 else -np.inf, *(1 - 2 * e + best(*step) for step, e in errors.items() if e <= 1)])

    found = find_occurrences(line_of(pattern), line_of(melody), SearchSettings(stretch=99))
    assert max(own.intervals for own in found) == max(best(i, j) for i in range(14) for j in (0, 1)) / 4


def test_linked_melodies_are_laid_out_together():
    points = spring_layout(10, [(a, b) for a in range(10) for b in range(a) if a // 5 == b // 5])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    assert distances[:5, :5].max() < distances[:5, 5:].min()


def test_a_template_drops_ornaments_and_takes_a_later_performance(cli, folder, tmp_path):
    result = cli("melody", "template", folder, "--family", "rise", "--out", tmp_path / "a.mid", "--curves", 5)
    assert "10 notes from 6 performances" in result.out and "holds 5 of 6" in result.out
    assert np.diff(read_theme(tmp_path / "a.mid").pitches).tolist() == np.diff(SKELETONS["rise"]).tolist()
    words = ["melody", "template", folder / "fall/0.mid", "--add-to", tmp_path / "a.graph.json", "--out"]
    later = cli(*words, tmp_path / "b.mid").out
    assert "from 7 performances" in later and float(later.split()[-1]) < float(result.out.splitlines()[0].split()[-1])
    cli(*words, tmp_path / "a.mid").refuses("--overwrite")
    assert TemplateGraph.of([Line.of(line_of(SKELETONS["rise"]))] * 3).stability() == 1


def test_a_melody_is_kept_out_of_its_own_template():
    lines = [Line.of(line_of(pitches)) for pitches in (SKELETONS["rise"], SKELETONS["rise"], SKELETONS["fall"])]
    assert template_guesses(lines, ["a", "a", "b"], None, by_model=False) == ["a", "a", "a"]


@pytest.mark.parametrize("seed", range(8))
def test_tubes_equal_a_flood_fill_on_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    curves = [(np.sort([0, 1, *rng.uniform(0.1, 0.9, 2)]), rng.uniform(0, 4, 4)) for _ in range(5)]
    x, y = np.linspace(0, 1, 1500), np.linspace(0, 4, 300)
    distances = np.sort(np.abs(np.array([np.interp(x, *curve) for curve in curves])[:, :, None] - y), axis=0)

    def passes(count, radius):
        regions = label(distances[count - 1] <= radius, np.ones((3, 3)))[0]
        return bool(set(regions[0]) & set(regions[-1]) - {0})

    for count in range(2, 6):
        found = tube.narrowest_tube(curves, count)
        assert passes(count, found.radius + 0.04) and not passes(count, found.radius - 0.04)
        held = np.abs([np.interp(found.x, *curve) - found.centre for curve in curves]) <= found.radius + 1e-9
        assert held.sum(axis=0).min() >= count
    most = tube.fullest_tube(curves, 1.0).curves
    assert passes(most, 1.04) and (most == 5 or not passes(most + 1, 0.96))


def test_transcribing_audio(cli, tmp_path):
    audio = write_wav(tmp_path / "x.wav", np.concatenate([tone(pitch, 0.5) for pitch in (57, 60, 64)]))
    assert cli("melody", "transcribe", audio, "--out", tmp_path).code == 0
    assert (
        read_melody_table(tmp_path / "x.notes.csv").pitches.round().tolist()
        == read_theme(tmp_path / "x.mid").pitches.tolist()
        == [57, 60, 64]
    )
    assert read_melody_table(tmp_path / "x.pitch.csv").duration == pytest.approx(1.5, abs=0.05)


def test_a_melody_and_its_transcription_count_once(tmp_path):
    midi_file(tmp_path / "x.mid", [(60, 1), (62, 1)])
    (tmp_path / "x.notes.csv").write_text("StartSec;EndSec;Pitch\n0;1;60\n1;2;62\n")
    assert [tune.name for tune in MelodyReader().tunes(tmp_path)] == ["x"]
