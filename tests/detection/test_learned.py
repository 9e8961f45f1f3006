"""The Ring's bundled model, and how it is joined with the search."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import leitmotif
from leitmotif.core.activity import to_events
from leitmotif.core.events import Activity, Event, clipped
from leitmotif.core.finds import Find
from leitmotif.core.motifs import Motif, MotifForm
from leitmotif.core.note_maps import RATE
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.detection.learned import RING_MODEL_FILE, LearnedMotifs, ring_model
from leitmotif.io.scores.catalogues import ring_catalogue
from leitmotif.io.scores.typed import typed_notes
from leitmotif.runtime.networks import model_file
from leitmotif.search.collection import finds
from leitmotif.search.encoders import ROW_WIDTH
from leitmotif.search.index import heard
from leitmotif.search.matches import Match
from leitmotif.search.pattern import Pattern
from leitmotif.search.quotes import QuoteSearch
from support import THEME, at, played

ROWS = np.zeros((9, ROW_WIDTH), np.uint8)


def hearing(*events, seconds=60):
    """Stands in for the model, whose network hears these and whose statements are the runs of its activity."""
    labels = ("a", "b")

    def statements(_, outputs):
        found = to_events(Activity(outputs, labels, RATE), [0.5, 0.5], 0)
        return SimpleNamespace(finds=list(map(Find, found)))

    outputs = Activity.of_events(events, labels, round(seconds * RATE), RATE).scores.clip(min=1e-4)
    return LearnedMotifs(SimpleNamespace(labels=labels, outputs=lambda _: outputs, statements=statements))


def listed(found):
    rows = ((f.event.label, round(f.event.start), f.transposition) for f in finds(found) if f.event.score >= 0.5)
    return sorted(rows, key=lambda row: row[1])


def test_the_bundled_model_is_small_holds_no_notes_and_reads_the_searchs_maps():
    model = ring_model().model
    assert set(model.labels) == set(MOTIF_IDS) and model_file(RING_MODEL_FILE).stat().st_size < 15e6
    assert not any(model.bundle.exemplars.values())
    assert model.bundle.front_end.identity == QuoteSearch().front_end.identity


def test_a_catalogue_file_is_the_search_alone_and_a_narrowed_ring_keeps_its_model():
    ring, alone = (leitmotif.load(name) for name in ("ring", ring_catalogue()))
    assert ring.labels == alone.labels and ring.checksum != alone.checksum
    assert ring.narrowed(["Horn"]).checksum == leitmotif.load("ring", motifs=["Horn"]).checksum


def test_a_statement_has_the_models_span_and_a_key_only_from_a_match_of_that_span():
    learned = hearing(Event("a", 1, 4, 0.9), Event("a", 10, 19, 0.9), Event("a", 30, 33, 0.1), Event("b", 40, 44, 0.9))
    searched = {"a": [Match(1.5, 4, 0.2, 3, 1), Match(11, 12, 0.2, 5, 1)], "c": [Match(50, 52, 0.55, -2, 1)]}
    assert listed(learned(searched, ["a", "c"], ROWS)) == [("a", 1, 3), ("a", 10, None), ("c", 50, -2)]


def test_a_doubtful_statement_is_listed_near_a_sure_motif_or_with_a_match_of_its_own():
    learned, far, near = (
        hearing(Event("a", 10, 14, 0.52), seconds=300),
        Match(200, 203, 0.99, 0, 1),
        Match(40, 43, 0.99, 0, 1),
    )
    assert listed(learned({"c": [far]}, ["a", "c"], ROWS)) == [("c", 200, 0)]
    assert [match.listed for match in learned({}, ["a"], ROWS)["a"]] == [False]
    assert listed(learned({"c": [near]}, ["a", "c"], ROWS)) == [("a", 10, None), ("c", 40, 0)]
    assert listed(learned({"a": [Match(10, 14, 0.4, 2, 1)]}, ["a"], ROWS)) == [("a", 10, 2)]


def test_a_motif_that_was_not_asked_for_still_vouches_for_a_doubtful_statement(tmp_path):
    rows = heard(QuoteSearch(), played(tmp_path / "x.wav", [at(2, THEME, 0, 1)], seconds=20), 1)
    learned, witness = hearing(Event("a", 10, 14, 0.52), seconds=20), Motif("c", (MotifForm(typed_notes(THEME)),))
    assert listed(learned({}, ["a"], rows)) == []
    assert listed(replace(learned, witnesses=[witness])({}, ["a"], rows)) == [("a", 10, None)]


def test_a_match_that_the_model_does_not_hear_must_be_clear_or_of_a_chosen_clip():
    clip = Pattern.of_line(notes := typed_notes(THEME), Pattern.of_notes(notes).expected, recorded=True)
    searched = {"a": [Match(1, 3, 0.98, 2, 1), Match(5, 7, 0.55, 0, 1), Match(9, 11, 0.55, 1, 1, pattern=clip)]}
    assert listed(hearing()(searched, ["a"], ROWS)) == [("a", 1, 2), ("a", 9, 1)]


@pytest.mark.parametrize("number", [0, 1])
def test_the_model_hears_more_of_the_gallop_in_a_real_ride_than_the_search(number, real_data):
    ride, scores = read_corpus(real_data / "ride").recordings[number], []

    def tenths(events):
        within = clipped((event for event in events if event.label == "Ritt"), 0, ride.grid.seconds[-1])
        return {n for event in within for n in range(round(10 * event.start), round(10 * event.end))}

    for name in ("ring", ring_catalogue()):
        ours, theirs = tenths(leitmotif.load(name, motifs=["Ritt"]).detect(ride.audio_file)), tenths(ride.instances)
        scores.append(2 * len(ours & theirs) / (len(ours) + len(theirs)))
    assert scores[0] > scores[1] + 0.1
