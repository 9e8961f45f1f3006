"""The parts of the note search, each against a plain version or a property."""

from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest

from leitmotif.core.events import Event
from leitmotif.core.note_maps import RATE as FRAME_RATE
from leitmotif.core.notes import Notes
from leitmotif.core.threads import in_parallel
from leitmotif.evaluation.retrieval import average_precision, judged
from leitmotif.features.extract import compute_features
from leitmotif.frontend.maps import front_end
from leitmotif.frontend.spectrum import SpectrumSettings
from leitmotif.io.scores.typed import typed_notes
from leitmotif.search import candidates, judging, scoring, variants
from leitmotif.search.evidence import Salience
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.judging import bundled_judge
from leitmotif.search.matches import MAX_OVERLAP, non_max_suppression
from leitmotif.search.pattern import MOST_NOTES, Pattern, melody_of
from support import line_of, tone

SPECTRUM = SpectrumSettings()


@pytest.fixture(scope="module")
def settings():
    return bundled_judge().settings.first_pass


def naive_totals(held, struck, timing, tempo, interval):
    @cache
    def best(notes, key, end):
        if not notes:
            return 0.0
        note, options = notes - 1, [-np.inf]
        for choice, delay in enumerate(timing.delays[tempo, note]):
            if 0 < delay <= end:
                start, at = end - delay, (tempo, note, choice)
                own = (held[note, key, start + timing.sounded[at]] - held[note, key, start]) * timing.gains[at]
                before = max(best(note, (key + step) % 12, start) - interval * (step != 0) for step in range(-2, 3))
                options.append(before + own + struck[note, key, start] - timing.costs[at])
        return max(options)

    return [[best(len(held), key, end) for end in range(held.shape[2])] for key in range(12)]


@pytest.mark.parametrize("seed", range(3))
def test_the_first_pass_equals_a_naive_one_and_its_paths_add_up(settings, seed):
    rng, settings = np.random.default_rng(seed), replace(settings, interval=0.5)
    pattern = Pattern.of_notes(typed_notes("C4:0.25 E4+G3:0.5 r:0.25 D4:0.25 A4:0.5"))
    heard = Salience(None, *rng.standard_normal((2, 12, 40), np.float32))
    timing, (held, struck) = candidates.Timing.of(pattern, settings), candidates.in_every_key(pattern, heard, settings)
    tables = held, struck, timing.delays, timing.sounded, timing.gains, timing.costs, np.float32(0.5)
    totals, tempos = candidates.scan(*tables)
    naive = np.max([naive_totals(held, struck, timing, tempo, 0.5) for tempo in range(len(timing.delays))], axis=0)
    keys, ends = np.nonzero(np.isfinite(naive))
    np.testing.assert_allclose(totals[keys, ends], naive[keys, ends], atol=1e-3)
    assert (totals[np.isinf(naive)] < -1000).all()

    edges, paths = candidates.trace(*tables, ends, keys, tempos[keys, ends])
    for key, end, path, starts in zip(keys, ends, paths, edges, strict=True):
        total, tempo = -0.5 * np.count_nonzero(np.diff(path)), tempos[key, end]
        for note, (own, start) in enumerate(zip(path % 12, starts, strict=False)):
            at = tempo, note, timing.delays[tempo, note].tolist().index(starts[note + 1] - start)
            total += (held[note, own, start + timing.sounded[at]] - held[note, own, start]) * timing.gains[at]
            total += struck[note, own, start] - timing.costs[at]
        assert total == pytest.approx(naive[key, end], abs=1e-3)


def test_where_sections_are_cut_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    samples = np.concatenate([tone(60 + step % 13, rng.uniform(0.2, 0.4)) for step in range(0, 1000, 5)])
    heard = front_end().maps(compute_features(samples, SPECTRUM))
    patterns = [Pattern.of_notes(line_of([60, 65, 70, 62, 67], seconds=0.2))]
    (whole,) = bundled_judge().search(patterns, heard)
    monkeypatch.setattr(judging, "SECTION_FRAMES", 150)
    (cut,) = bundled_judge().search(patterns, heard, threads=2)
    # Among chance matches, two paths through silent pitches can tie.
    whole, cut = (np.column_stack(astuple(own[own.logits > -2])) for own in (whole, cut))
    assert len(whole) > 10
    np.testing.assert_allclose(cut, whole, atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_matches_are_thinned_as_by_comparing_all(seed):
    starts, lengths, scores = np.random.default_rng(seed).random((3, 200))
    starts, ends, kept = 60 * starts, 60 * starts + 0.1 + 5 * lengths**3, []
    for new in np.argsort(-scores):
        shared = np.minimum(ends[kept], ends[new]) - np.maximum(starts[kept], starts[new])
        if (shared <= MAX_OVERLAP * np.minimum((ends - starts)[kept], ends[new] - starts[new])).all():
            kept.append(new)
    assert non_max_suppression(starts, ends, scores, MAX_OVERLAP) == sorted(kept, key=lambda place: starts[place])


def test_only_a_near_match_at_the_same_tempo_lends_support():
    found = Hypotheses(*np.array([[0, 2, 4, 0, 1], [5, 7, 1, 0, 1.1], [8, 9, 9, 0, 2], [40, 42, 3, 0, 1]]).T)
    assert scoring.calibration_features(Pattern.of_notes(line_of([60, 62, 64])), found)[:, 1].tolist() == [1, 4, -2, -2]


def test_a_theme_moves_through_its_chord_and_its_scale():
    def shapes(move, typed):
        return {tuple(form.pitches - 60) for form in move(Pattern.of_notes(typed_notes(typed)))}

    assert shapes(variants.inversions, "C4 E4 G4 C5") == {(0, 3, 8, 12), (0, 5, 9, 12)}
    assert shapes(variants.sequences, "C4 D4 E4") == {(0, 2, 3), (0, 1, 3)}
    assert shapes(variants.other_modes, "C4 E4 A4 G4 B4 D5 F5") == {
        (0, 3, 8, 7, 11, 14, 17),
        (1, 4, 9, 7, 11, 14, 18),
        (0, 4, 9, 7, 11, 14, 18),
    }
    assert not shapes(variants.inversions, "C4 D4 G4") and not shapes(variants.sequences, "C4 C#4 D4 Eb4")


def test_typed_chords_have_a_line_and_a_harmony():
    pattern = Pattern.of_notes(typed_notes("D3+F3+A3:3 G#3+50 r:1 C#3+F3+B3:5"))
    assert (pattern.pitches.tolist(), pattern.held.tolist()) == ([57, 56, 59], [1, 0.5, 1])
    assert [np.flatnonzero(row).tolist() for row in pattern.harmony] == [[2, 5], [2], [1, 5]]


def test_accompaniment_under_a_held_note_is_not_the_melody():
    notes = Notes.joined([line_of([72, 71, 74], seconds=1), line_of([48, 55] * 6, seconds=0.25)])
    assert melody_of(notes).pitches.tolist() == [72, 71, 74]


def test_a_long_query_is_sought_by_its_opening():
    pattern = Pattern.of_notes(line_of(60 + np.arange(300) % 7, seconds=0.25))
    assert (len(pattern), pattern.frames) == (MOST_NOTES, pytest.approx(75 * FRAME_RATE))


def test_matches_are_judged_once_for_each_statement():
    truth, unsure = [Event("a", 0, 4), Event("a", 10, 14)], [Event("*", 20, 30)]
    spans = [("a", 1, 5), ("a", 0, 4), ("a", 21, 25), ("b", 21, 25), ("a", 12, 16), ("a", 10, 13)]
    found = [Event(*span, 1 - place / 10) for place, span in enumerate(spans)]
    verdicts = [(event.score, right) for event, right in judged(found, truth, unsure)]
    assert [right for _, right in verdicts] == [True, False, False, False, True]
    assert average_precision(verdicts, 4) == pytest.approx((1 + 2 / 5) / 4)


def test_parallel_work_keeps_its_order_and_reads_little_ahead():
    items = iter(range(100))
    results = in_parallel(lambda number: number**2, items, 3)
    assert [next(results) for _ in range(4)] == [0, 1, 4, 9]
    assert next(items) < 12
