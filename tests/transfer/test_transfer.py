import shutil
from itertools import product

import mido
import numpy as np
import pytest
import soxr

import leitmotif
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.build import Recipe
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import format_measures, format_occurrences, read_events, read_measures
from leitmotif.io.labels.writers import format_csv
from leitmotif.transfer import jump_dtw as coarse
from leitmotif.transfer import tempo_dtw as steady
from leitmotif.transfer.align import align
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.retrieval import Library
from leitmotif.transfer.settings import COARSE
from leitmotif.transforms import acoustics
from support import RATE, write_wav

RECIPE = Recipe(seed=5)


@pytest.mark.parametrize("seed", range(4))
def test_dtw_with_a_tempo_scores_what_a_naive_search_does(seed):
    rng, block, width = np.random.default_rng(seed), steady.BLOCK, 12
    target, reference = (rng.normal(size=(count, 3)).astype(np.float32) for count in (5 * block, 40))
    lows, slopes = rng.integers(3, 12, 6).cumsum() - 15, rng.uniform(0.5, 2, 5)
    (changes, pulls), steps = steady.prices(slopes), steady.STEPS.tolist()

    def gain(number, start, end, last):
        frames = [start + (n * (end - start) + block // 2) // block for n in range(block)]
        heard = sum(target[number * block + n] @ reference[m] for n, m in enumerate(frames) if 0 <= m < 40)
        step = steps.index(end - start)
        return heard - pulls[number, step] - (0 if last is None else changes[steps.index(last), step])

    best = {(place, None): 0.0 for place in range(lows[0], lows[0] + width)}
    for number, low in enumerate(lows[1:]):
        old, best = best, {}
        for ((start, last), total), end in product(old.items(), range(low, low + width)):
            if end - start in steps:
                best[end, end - start] = max(
                    best.get((end, end - start), -np.inf), total + gain(number, start, end, last)
                )
    path = steady.tempo_dtw(target, reference, lows, width, slopes)
    ours = sum(gain(n, path[n], path[n + 1], path[n] - path[n - 1] if n else None) for n in range(5))
    assert ours == pytest.approx(max(best.values()), abs=1e-3)


def test_ending_scores_do_not_depend_on_blocks_or_cross_a_wall(monkeypatch):
    rng = np.random.default_rng(0)
    rows = np.linalg.qr(rng.normal(size=(40, 40)))[0].astype(np.float32)
    whole, parted = (coarse.joined(parts)[0] for parts in ([rows], [rows[:20], rows[20:]]))
    scores = coarse.subsequence_dtw(rows[15:25], whole)
    assert (scores.argmax(), scores.max()) == (24, pytest.approx(1))
    assert coarse.subsequence_dtw(rows[15:25], parted).max() < 0.55
    monkeypatch.setattr(coarse, "BLOCK_COLUMNS", 7)
    np.testing.assert_allclose(coarse.subsequence_dtw(rows[15:25], whole), scores, atol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_dtw_with_jumps_scores_what_a_naive_search_does(seed, monkeypatch):
    monkeypatch.setattr(coarse, "BLOCK_ROWS", 4)
    rng = np.random.default_rng(seed)
    target, reference = (rng.normal(size=(count, 3)).astype(np.float32) for count in (25, 15))
    reward = target @ reference.T - (0.4 * np.linalg.norm(target, axis=1) + COARSE.idle_cost)[:, None]

    def price(before, now):
        step = {0: COARSE.hold_cost, 1: 0, 2: COARSE.skip_cost, 3: COARSE.leap_cost}.get(now - before, np.inf)
        return 0 if now < 0 else 1.5 if before < 0 else min(step, 1.5)

    best = dict.fromkeys(range(-1, 15), 0.0)
    for row in reward:
        best = {m: max(s - price(p, m) for p, s in best.items()) + (m >= 0) * row[m] for m in range(-1, 15)}
    path = coarse.jump_dtw(target, coarse.joined([reference])[0], 0.4, 1.5).tolist()
    before = min(range(-1, 15), key=lambda place: price(place, path[0]))
    score = sum((m >= 0) * row[m] - price(p, m) for row, p, m in zip(reward, [before, *path], path, strict=False))
    assert score == pytest.approx(max(best.values()), abs=1e-3)


class Pair:
    """A labelled reference, and another performance whose true times are known."""

    def __init__(self, reference, labels, measures, samples, grid):
        self.words = ["--reference", reference, "--labels", labels, "--measures", measures]
        self.samples, self.grid = samples, grid

    def cut(self, first, end):
        return self.samples[slice(*np.round(self.grid.to_seconds([first, end]) * RATE).astype(int))]

    def run(self, cli, folder, samples):
        result = cli(
            "transfer", write_wav(folder / "x.wav", samples, subtype="FLOAT"), *self.words, "--out", folder / "out"
        )
        assert result.code == 0, result.err
        lines = (folder / "out/x.measures.csv").read_text().splitlines()[1:]
        return (
            result,
            read_events(folder / "out/x.csv"),
            np.array([line.split(";") for line in lines], float).reshape(-1, 2),
        )


@pytest.fixture(scope="module", params=["generated", "ride"])
def pair(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    if request.param == "ride":
        ride = request.getfixturevalue("real_data") / "ride"
        audio, measures = ride / "audio/edison1921/B-3.ogg", ride / "measures/edison1921/B-3.csv"
        grid, rng = read_measures(measures), np.random.default_rng(0)
        slower = np.concatenate(list(acoustics.time_stretched(read_audio(audio, RATE, 75), 0.85)))
        samples = np.concatenate(list(acoustics.reverberant(slower, 1.5, RATE, rng)))
        slow_grid = MeasureGrid(grid.seconds / 0.85, grid.measures)
        return Pair(audio, ride / "instances/edison1921/B-3.csv", measures, samples, slow_grid)
    (reference, grid), other = (RECIPE.recording(0, performance) for performance in (0, 1))
    (folder / "labels.csv").write_text(format_csv(grid.instances(RECIPE.score(0).occurrences)))
    (folder / "measures.csv").write_text(format_measures(grid.seconds, grid.measures))
    return Pair(write_wav(folder / "ref.wav", reference), folder / "labels.csv", folder / "measures.csv", *other)


def applause(seconds):
    rng = np.random.default_rng(1)
    return (0.2 * rng.normal(size=seconds * RATE) * rng.random(seconds * 50).repeat(RATE // 50) ** 2).astype(np.float32)


EDITS = {
    "whole": [(1, 33)],
    "excerpt": [(10, 19)],
    "cut": [(1, 13), (21, 33)],
    "repeat": [(1, 17), (5, 33)],
    "applause": [applause(12), np.zeros(4 * RATE), (1, 33), np.zeros(3 * RATE), applause(15)],
    "foreign": [(1, 15), Recipe(seed=9, sections=2).recording(3, 2)[0], (15, 33)],
}


@pytest.mark.parametrize("edit", EDITS)
def test_edited_performances(cli, pair, tmp_path, edit):
    pieces, expected, time = [], [], 0.0
    for part in EDITS[edit]:
        pieces.append(pair.cut(*part) if isinstance(part, tuple) else part)
        if isinstance(part, tuple):
            inner = np.arange(part[0] + 1, part[1])
            expected += zip(time + pair.grid.to_seconds(inner) - pair.grid.to_seconds(part[0]), inner, strict=True)
        else:
            unmatched = time + 3, time + len(part) / RATE - 3
        time += len(pieces[-1]) / RATE
    result, events, measures = pair.run(cli, tmp_path, np.concatenate(pieces))
    errors = [np.abs(measures[measures[:, 1] == measure, 0] - seconds).min(initial=9) for seconds, measure in expected]
    assert np.median(errors) < 0.05 and np.mean(np.array(errors) < 0.3) > 0.9
    assert events and all(0.2 < event.score <= 1 for event in events)
    if edit == "cut":
        assert not ((measures[:, 1] > 14) & (measures[:, 1] < 20)).any()
    if edit in ("applause", "foreign"):
        assert "does not match the reference" in result.err
        assert not any(unmatched[0] < time < unmatched[1] for time in [*measures[:, 0], *(e.start for e in events)])


@pytest.mark.parametrize("semitones", [2.3, -0.5, -4])
def test_another_key_and_tuning_in_1920s_sound(cli, pair, tmp_path, semitones):
    speed = 2 ** (semitones / 12)
    thin = np.concatenate(list(acoustics.band_limited(soxr.resample(pair.cut(1, 33), speed, 1), 250, 2500, RATE)))
    _, _, measures = pair.run(cli, tmp_path, np.concatenate(list(acoustics.noisy(thin, 8, np.random.default_rng(0)))))
    truth = (pair.grid.to_seconds(measures[:, 1]) - pair.grid.to_seconds(1)) / speed
    assert np.ptp(measures[:, 1]) >= 30 and np.median(np.abs(measures[:, 0] - truth)) < 0.06


@pytest.mark.parametrize(
    "other", [Recipe(seed=9).recording(1, 1)[0], np.zeros(9 * RATE), np.zeros(1), applause(20)], ids=len
)
def test_other_music_says_so_and_transfers_nothing(cli, pair, tmp_path, other):
    result, events, measures = pair.run(cli, tmp_path, other)
    assert "it does not match" in result.out and not events and not len(measures)


def test_a_long_run_is_heard_at_half_the_frame_rate_to_the_same_measures(cli, pair, tmp_path, monkeypatch):
    _, _, exact = pair.run(cli, tmp_path / "exact", pair.cut(12, 33))
    monkeypatch.setattr("leitmotif.transfer.placing.QUICK_FROM_HOURS", 10 / 3600)
    _, _, quick = pair.run(cli, tmp_path / "quick", pair.cut(12, 33))
    _, ours, theirs = np.intersect1d(quick[:, 1], exact[:, 1], return_indices=True)
    assert len(ours) >= 20 and 0 < np.abs(quick[ours, 0] - exact[theirs, 0]).mean() < 0.08


def test_an_act_split_over_tracks(cli, pair, tmp_path):
    for number, limits in enumerate([(1, 12), (12, 22), (22, 33)]):
        write_wav(tmp_path / f"cd/{number}.wav", pair.cut(*limits))
    assert cli("transfer", tmp_path / "cd", *pair.words, "--out", tmp_path).code == 0
    grids = [read_measures(tmp_path / f"{number}.measures.csv") for number in range(3)]
    np.testing.assert_allclose([(grid.first, grid.last) for grid in grids], [(1, 12), (12, 22), (22, 33)], atol=1)


def test_a_score_at_another_tempo_with_labels_in_measures(cli, tmp_path):
    score, (samples, grid) = RECIPE.score(0), RECIPE.recording(0, 1)
    notes = Notes.joined(score.voices.values())
    timed = sorted(
        (round((time - 1) * 1920), on, int(pitch))
        for on, times in enumerate((notes.ends, notes.starts))
        for time, pitch in zip(times, notes.pitches, strict=True)
    )
    deltas = np.diff([tick for tick, _, _ in timed], prepend=0).tolist()
    track = [
        mido.Message("note_on", note=p, velocity=70 * on, time=d) for (_, on, p), d in zip(timed, deltas, strict=True)
    ]
    mido.MidiFile(tracks=[mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=900_000), *track])]).save(
        tmp_path / "s.mid"
    )
    (tmp_path / "labels.csv").write_text(format_occurrences(score.occurrences))
    words = [
        "transfer",
        write_wav(tmp_path / "x.wav", samples),
        "--labels",
        tmp_path / "labels.csv",
        "--out",
        tmp_path / "o",
    ]
    assert cli(*words, "--reference", tmp_path / "s.mid").code == 0
    found, truth = (
        sorted((e.label, e.start) for e in es)
        for es in (read_events(tmp_path / "o/x.csv"), grid.instances(score.occurrences))
    )
    np.testing.assert_allclose([start for _, start in found], [start for _, start in truth], atol=0.15)
    cli(*words, "--reference", tmp_path / "x.wav").refuses("these labels are in measures")


def test_filling_a_corpus_labels_the_rest_and_keeps_what_is_there(cli, corpus, tmp_path):
    data = shutil.copytree(corpus, tmp_path / "data", ignore=shutil.ignore_patterns("occurrences"))
    for name in ("instances/P2", "instances/P3", "measures/P2", "measures/P3"):
        shutil.rmtree(data / name)
    shutil.copy(data / "audio/P3/work1.flac", data / "audio/P3/work2.flac")
    cli("corpus", "fill", data).refuses("P3/work2: left unlabelled")
    filled, truth = (read_measures(root / "measures/P2/work1.csv") for root in (data, corpus))
    assert np.abs(filled.to_seconds(truth.measures) - truth.seconds).mean() < 0.08
    assert len(read_events(data / "instances/P3/work1.csv")) == len(read_events(corpus / "instances/P3/work1.csv"))
    assert (data / "instances/P1/work1.csv").read_bytes() == (corpus / "instances/P1/work1.csv").read_bytes()


def test_transfer_is_a_detector_that_knows_only_the_training_part(corpus):
    assert leitmotif.evaluate("transfer", corpus)["matrix_mean"]["f"] > 0.95
    assert leitmotif.evaluate("transfer", corpus, ["split=unseen"])["matrix_mean"]["f"] < 0.3


def test_an_opening_is_not_taken_for_its_reprise():
    rng = np.random.default_rng(0)

    def chords(count):
        return np.repeat(255 * (rng.random((count, 3, 72)) < 0.05), 12, axis=0).astype(np.uint8)

    opening, middle, coda = chords(30), chords(120), chords(30)
    reference = np.concatenate([opening | (chords(30) // 3), middle, opening, coda])
    target = np.concatenate([opening, chords(6), middle, opening, coda])
    assert align(Embeddings.of_maps(target), Library([Embeddings.of_maps(reference)])).segments[0].reference[0] < 2
