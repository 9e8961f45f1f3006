"""Floors for precision and recall on the real recordings of Concert, whose labels a program made.

The networks are those of the fold that has not heard these pieces.
"""

import shutil

import pytest
import yaml

import leitmotif
from leitmotif.evaluation.retrieval import judged
from leitmotif.io.audio.decoding import read_audio, write_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from support import RATE, ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def pieces(real_data, monkeypatch):
    monkeypatch.setenv("LEITMOTIF_NETWORKS", str(ROOT / "benchmarks/folds/0"))
    return sorted((real_data / "concert/audio/real").iterdir())[1::2][:5]


def labels(piece, folder="instances/real"):
    path = piece.parents[2] / folder / f"{piece.stem}.csv"
    return read_events(path) if path.exists() else []


def themes(piece):
    return sorted((piece.parents[2] / "themes-moved").glob(f"{piece.stem}-?.mid"))


def assert_floors(found, truth, precision, recall):
    """Both are by piece."""
    right = [hit for piece in found for _, hit in judged(found[piece], truth[piece], labels(piece, "unsure"))]
    statements = sum(map(len, truth.values()))
    assert statements >= 15 and sum(right) / len(right) >= precision and sum(right) / statements >= recall


def test_find(pieces):
    found = {piece: [event for theme in themes(piece) for event in leitmotif.find(theme, piece)] for piece in pieces}
    assert_floors(found, {piece: labels(piece) for piece in pieces}, 0.85, 0.8)


def test_a_catalogue(pieces, tmp_path):
    motifs = {theme.stem: {"file": theme.name} for piece in pieces for theme in themes(piece)}
    shutil.copytree(themes(pieces[0])[0].parent, tmp_path / "themes")
    (path := tmp_path / "themes/motifs.yaml").write_text(yaml.safe_dump({"motifs": motifs}))
    catalogue = leitmotif.load(path)
    assert_floors({p: catalogue.detect(p) for p in pieces}, {p: labels(p) for p in pieces}, 0.85, 0.8)


def test_the_default_model_finds_later_statements(pieces, tmp_path):
    later = {}
    for piece in pieces:
        samples, events = read_audio(piece, RATE), labels(piece)
        middle = len(samples) / RATE / 2
        earlier = [event for event in events if event.start < middle]
        end = max([middle, *(event.end for event in earlier)])
        write_audio(tmp_path / f"data/{piece.stem}.flac", samples[: round(end * RATE)], RATE)
        (tmp_path / f"data/{piece.stem}.csv").write_text(format_csv(earlier))
        later[piece] = end, [e for e in events if e.start >= end and e.label in {own.label for own in earlier}]
    settings = ["split=all", "optim.batch_size=16", "trainer.max_steps=400", "trainer.precision=32-true"]
    model = leitmotif.load(leitmotif.train(tmp_path / "data", tmp_path / "run", settings))
    found = {piece: [e for e in model.detect(piece) if e.start >= end - 0.5] for piece, (end, _) in later.items()}
    assert_floors(found, {piece: events for piece, (_, events) in later.items()}, 0.7, 0.75)
