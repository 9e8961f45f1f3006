"""A stored default model keeps its results, whatever becomes of the defaults in the source.

`model-v2-many` learned from 91 labels of six motifs, in three generated recordings each of two pieces. Note maps are
stored with it, so that the comparison can be close on any processor.
"""

import json

import numpy as np
import onnx
import pytest

import leitmotif
from leitmotif.detection.card import CHECKSUM_KEY, UNSEALED, seal
from leitmotif.detection.fused.bundle import METADATA_KEY
from leitmotif.io.audio.decoding import stream_audio
from leitmotif.io.labels.annotations import read_events
from support import FORMATS

MANY = FORMATS / "model-v2-many"


@pytest.fixture
def model():
    return leitmotif.load(MANY / "model.onnx", threads=1)


def finds_what_it_found(model):
    found = model.events(model.statements(np.load(MANY / "maps.npz")["new"]), threshold=0.01)
    ours, theirs = (
        np.array([(model.labels.index(e.label), e.start, e.end, e.score) for e in events])
        for events in (found, read_events(MANY / "new.csv"))
    )
    return ours.shape == theirs.shape and np.allclose(ours, theirs, atol=0.003, rtol=0)


def rewritten(model, path, change=lambda record: None):
    """In the present format."""
    graph, record = onnx.load(MANY / "model.onnx"), json.loads(model.bundle.to_json())
    change(record)
    own = {"leitmotif": model.card.to_json(), METADATA_KEY: json.dumps(record), CHECKSUM_KEY: UNSEALED}
    onnx.helper.set_model_props(graph, own)
    path.write_bytes(seal(graph.SerializeToString()))
    return path


def test_a_model_from_many_labels_finds_what_it_found(model):
    assert finds_what_it_found(model)


def test_it_hears_what_it_heard(model):
    heard = np.concatenate(list(model.bundle.front_end.hear(stream_audio(MANY / "opening.flac", 22050))))
    assert np.abs(heard.astype(int) - np.load(MANY / "maps.npz")["opening"]).mean() < 0.5


@pytest.mark.parametrize(
    ("part", "name"), [("fusion", "most_support"), ("fusion", "cooccurrence_penalty"), ("first_pass", "usual_frames")]
)
def test_a_model_goes_by_the_settings_that_it_stores(model, tmp_path, part, name):
    def change(record):
        (record.get(part) or record["judge"]["settings"][part])[name] *= 2

    assert not finds_what_it_found(leitmotif.load(rewritten(model, tmp_path / "moved.onnx", change)))


def test_the_present_format_holds_the_same(model, tmp_path):
    again = leitmotif.load(rewritten(model, tmp_path / "again.onnx"))
    assert json.loads(again.card.to_json())["format_version"] == 3 and finds_what_it_found(again)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda record: record["fusion"].pop("bias"), "not complete"),
        (lambda record: record["fusion"].update(shortest_frames=-1), "out of range"),
        (lambda record: record["judge"]["settings"]["patches"].update(near_semitones=500), "out of range"),
        (lambda record: record["judge"]["settings"]["first_pass"].update(leeway=[2, 1]), "out of range"),
        (lambda record: record["front_end"]["description"].update(kind="future-9"), "upgrade leitmotif"),
    ],
)
def test_settings_that_cannot_be_run_are_refused(model, tmp_path, change, cause):
    with pytest.raises(leitmotif.LeitmotifError, match=rf"odd\.onnx.*{cause}"):
        leitmotif.load(rewritten(model, tmp_path / "odd.onnx", change))
