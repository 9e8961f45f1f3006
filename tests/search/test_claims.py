"""The inner loops between a proposal and its score, against naive ones."""

from itertools import combinations

import numpy as np
import pytest

from leitmotif.core.note_maps import LAYERS, LOWEST, ONSET, RATE, SOUNDING
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.scores.typed import typed_notes
from leitmotif.search import echoes, kin, strips
from leitmotif.search.claims import EXACT, Claims, stated_notes
from leitmotif.search.encoders import CHANNELS, SCALE, STRIDE, EncodedMaps
from leitmotif.search.pattern import MIN_NOTES, Pattern
from leitmotif.search.proposals import propose
from leitmotif.search.quotes import QuoteSearch
from leitmotif.search.weighing import statements
from support import RATE as SAMPLE_RATE
from support import THEME, at, played

SEARCH, PATTERN = QuoteSearch(), Pattern.of_notes(typed_notes(THEME))


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    audio = played(tmp_path_factory.mktemp("take") / "a.wav", [at(0, THEME, -12), at(12, THEME, 3), at(26, THEME, 5)])
    return EncodedMaps.of_rows(np.concatenate(list(SEARCH.index_audio([read_audio(audio, SAMPLE_RATE)]))))


def claims_at(starts, ends, logits, origins=0, patterns=0):
    columns = np.broadcast_arrays(starts, ends, logits, 0, 1, 0, 3, origins, 0, 0, 0, patterns)
    return Claims(*np.array(columns, float))


def test_a_strip_is_the_maps_around_its_line(heard):
    query = SEARCH.encoders.encoded(PATTERN)
    found = propose(query, heard, -6)
    read, edges = strips.strips_of(query, found, heard), strips._row_edges(query, found)
    maps = np.pad(heard.maps, ((0, 99), (0, 0), (60, 60))).astype(float)
    assert len(found) > 4 and read.transpositions[found.logits > 0].tolist() == [3, 5]
    for path, keys in enumerate(found.keys):
        line = PATTERN.pitches + keys + int(read.transpositions[path] - np.sort(keys)[len(keys) // 2]) - LOWEST
        for row, note in enumerate(query.steps.notes, start=strips.LEAD_IN):
            first, end, pitch = edges[path, row], max(edges[path, row + 1], edges[path, row] + 1), 60 + line[note]
            views = {SOUNDING: maps[first:end, SOUNDING].mean(axis=0)}
            views[ONSET] = maps[max(0, first - 1) : first + 2, ONSET].max(axis=0)
            for view, levels in views.items():
                wanted = [*levels[pitch - 12 : pitch + 13], levels[pitch + 13 :].max(), levels[: pitch - 12].max()]
                ours = read.levels[path, row, 33 * view :]
                np.testing.assert_allclose([*ours[:25], *ours[31:33]], wanted, atol=1)
                classes = [levels[(pitch + step) % 12 :: 12].max() for step in range(12)]
                np.testing.assert_allclose(read.levels[path, row, 198 + 12 * view :][:12], classes, atol=1)
            embedding = np.roll(heard.embeddings[first // STRIDE].reshape(12, CHANNELS), -line[note], axis=0) / SCALE
            evidence = (embedding * query.embeddings[row - strips.LEAD_IN]).sum()
            np.testing.assert_allclose(read.cues[path, row, -CHANNELS:], embedding[0], atol=1e-5)
            assert read.cues[path, row, -CHANNELS - 4] == pytest.approx(evidence, abs=1e-3)


def test_the_stated_notes_are_the_best_run():
    for belonging in np.random.default_rng(0).normal(size=(50, 9)):
        runs = [(a, b) for a, b in combinations(range(10), 2) if b - a >= MIN_NOTES]
        assert tuple(stated_notes(belonging[None])[0]) == max(runs, key=lambda run: belonging[slice(*run)].sum())


def test_correlations_are_cosines_at_every_lag_and_turn():
    music = 100 * np.random.default_rng(0).normal(size=(20, 12, LAYERS)).astype(np.float32)

    def unit(stretch):
        changing = stretch - echoes.HELD_SHARE * stretch.mean(axis=0)
        return changing / np.linalg.norm(changing)

    turned = (unit(np.roll(music[3:9], -turn, axis=1)) for turn in range(12))
    naive = [[(own * unit(music[lag : lag + 6])).sum() for lag in range(15)] for own in turned]
    np.testing.assert_allclose(echoes.correlations(music[3:9], music), naive, atol=1e-4)


def test_an_echo_has_its_own_time_and_key_and_is_not_proposed_twice(heard):
    found = propose(SEARCH.encoders.encoded(PATTERN), heard, 0)
    seed, moved = found[[0]], np.roll(heard.maps, 4, axis=2)
    twice = SEARCH.encoders.heard(np.concatenate([heard.maps[:600], moved]))
    new = echoes.echoes(seed, seed, twice, -4)
    (again,) = np.flatnonzero((new.edges == seed.edges + 600).all(axis=1))
    assert (new.keys[again] == seed.keys + 4).all()
    assert not len(echoes.echoes(seed, new, twice, -4))


def test_excerpts_give_the_matches_of_the_whole(heard):
    excerpts = [range(round(RATE * start), round(RATE * end)) for start, end in ((9, 19), (23, 30))]
    (whole,), (ours,) = (
        SEARCH.judge.search([PATTERN], heard.maps),
        SEARCH.judge.search_excerpts([PATTERN], heard.maps, excerpts),
    )
    whole, ours = whole[(whole.logits > 0) & (whole.starts > 9)], ours[ours.logits > 0]
    assert len(whole) == 2
    np.testing.assert_allclose([ours.starts, ours.transpositions], [whole.starts, whole.transpositions])
    np.testing.assert_allclose(ours.logits, whole.logits, atol=1)


def test_rivals_are_the_best_of_each_kind_in_the_same_place():
    rng = np.random.default_rng(0)
    starts = np.sort(30 * rng.random(60))
    own = claims_at(starts, starts + rng.uniform(1, 4, 60), rng.normal(size=60), *rng.integers(3, size=(2, 60)))
    shared = np.minimum.outer(own.ends, own.ends) - np.maximum.outer(starts, starts)
    same = shared / (np.maximum.outer(own.ends, own.ends) - np.minimum.outer(starts, starts)) > 0.5
    mine, exact = own.patterns[:, None] == own.patterns, own.origins == EXACT
    naive = [np.where(same & kind, own.logits, -9).max(axis=1) for kind in (mine & ~exact, mine & exact, ~mine)]
    np.testing.assert_allclose(np.append(own.logits, -9)[kin.rivals(own)], naive)


def test_a_statement_covers_its_close_rivals_but_not_the_next_one():
    def spans(judged, weighed):
        best = statements(claims_at([1, 2, 2.5, 3, 5], [4, 4, 6, 9, 8], judged), np.array(weighed))
        return np.column_stack([best.starts, best.ends]).tolist()

    assert spans(0, [1, 2, 1.5, -3, 2]) == [[1, 5], [5, 8]]
    assert spans(0, [0, 2, 0, -3, 2]) == spans([0, 9, 0, 0, 9], [1, 2, 1.5, -3, 2]) == [[2, 4], [5, 8]]
