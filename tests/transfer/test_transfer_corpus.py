"""`transfer` with a corpus as the reference: tracks that must first be found in it."""

import csv

import numpy as np
import pytest

from leitmotif import Event
from leitmotif.corpus.generated.build import Recipe
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import format_measures, read_events, read_measure_rows, read_measures
from leitmotif.io.labels.writers import format_csv
from support import RATE, write_wav

RECIPE = Recipe(seed=7, sections=3)
ACTS = ("B-1", "B-2", "B-3")


def cut(work, performance, first, end):
    samples, grid = RECIPE.recording(work, performance)
    return samples[slice(*np.round(grid.to_seconds([first, end]) * RATE).astype(int))]


def places(path):
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file, delimiter=";") if row["Chosen"] == "yes"]
    return [(row["Work"], int(row["FromMeasure"]), int(row["ToMeasure"])) for row in rows]


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """In the published layout, with three acts of one performance."""
    root = tmp_path_factory.mktemp("ring")
    for folder in ("02_Annotations/ann_audio_measure", "Occurrences"):
        (root / folder).mkdir(parents=True)
    for work, act in enumerate(ACTS):
        (samples, grid), name = RECIPE.recording(work, 0), f"Wagner_WWV086{act}_Krauss1953"
        write_wav(root / f"01_RawData/audio_wav/{name}.wav", samples)
        (root / f"02_Annotations/ann_audio_measure/{name}.csv").write_text(format_measures(grid.seconds, grid.measures))
        (root / f"Occurrences/{act}.csv").write_text("Motif;StartMeasure;EndMeasure\nSchwert;4;6\nFluch;20;22\n")
    return root


def test_tracks_are_found_whatever_their_names(cli, ring, tmp_path):
    write_wav(tmp_path / "cd/B-1.wav", cut(2, 1, 2, 18))
    write_wav(tmp_path / "cd/across.wav", np.concatenate([cut(0, 1, 13, 25), np.zeros(RATE), cut(1, 1, 1, 13)]))
    write_wav(tmp_path / "cd/encore.wav", Recipe(seed=9).recording(1, 1)[0])
    (tmp_path / "cd/broken.wav").write_bytes(b"RIFF")
    result = cli("transfer", tmp_path / "cd", "--reference", ring, "--out", (out := tmp_path / "out"), "--report")
    result.refuses("broken.wav", "no labelled recording of A, C-1")
    assert "encore.wav: other music" in result.out and not list(out.glob("encore*"))
    assert "Die Walküre, act 3 (measures 2 to 17)" in result.out
    assert places(out / "B-1.places.csv") == [("B-3", 2, 17)]
    assert places(out / "across.places.csv") == [("B-1", 13, 24), ("B-2", 1, 12)]
    assert [event.label for event in read_events(out / "across.csv")] == ["Fluch", "Schwert"]
    grid, carried = RECIPE.recording(2, 1)[1], read_measures(out / "B-1.measures.csv")
    np.testing.assert_allclose(carried.seconds, grid.to_seconds(carried.measures) - grid.to_seconds(2), atol=0.15)
    index = (out / "index.html").read_text(encoding="utf-8")
    assert index.index("across.html") < index.index("B-1.html") and "Sword" in index
    assert cli("corpus", "mine", out).code == 0


@pytest.mark.parametrize(("names", "repeat"), [(("2", "10"), 1), (("10", "2"), 0)])
def test_the_order_of_the_tracks_decides_between_true_repeats(cli, tmp_path, names, repeat):
    refrain, verse = cut(0, 0, 1, 17), cut(1, 0, 1, 17)
    write_wav(tmp_path / "corpus/song.wav", np.concatenate([refrain, verse, refrain]))
    again = (len(refrain) + len(verse)) / RATE
    (tmp_path / "corpus/song.csv").write_text(format_csv([Event("First", 1, 3), Event("Last", again + 1, again + 3)]))
    for name, work in zip(names, (1, 0), strict=True):
        write_wav(tmp_path / f"cd/track {name}.wav", cut(work, 1, 1, 17))
    result = cli("transfer", tmp_path / "cd", "--reference", tmp_path / "corpus", "--out", tmp_path / "out")
    assert result.code == 0 and result.err.count("the place is ambiguous") == 1
    assert [event.label for event in read_events(tmp_path / f"out/track {names[1]}.csv")] == [("First", "Last")[repeat]]


def test_a_reference_that_cannot_serve_says_what_it_lacks(cli, ring, tmp_path):
    words = ["transfer", write_wav(tmp_path / "bare/x.wav", cut(0, 1, 1, 5)), "--out", tmp_path / "out", "--reference"]
    cli(*words, tmp_path / "bare").refuses("no recording here has both audio and labels", "put x.txt or .csv beside it")
    cli(*words, tmp_path / "bare/x.wav").refuses("--labels")
    cli(*words, tmp_path / "gone").refuses("gone: No such file")
    cli(*words, ring, "--labels", tmp_path / "x.csv").refuses("brings its own labels")
    cli(*words, ring, "--performance", "P-Kx").refuses("unknown performance")


@pytest.mark.parametrize(("target", "source"), [("chicago2004", "edison1921"), ("edison1921", "chicago2004")])
@pytest.mark.parametrize("start", [0, 80, 95])
def test_excerpts_of_the_real_rides(cli, real_data, tmp_path, target, source, start):
    ride = real_data / "ride"
    write_wav(tmp_path / "x.wav", read_audio(ride / f"audio/{target}/B-3.ogg", RATE, start + 40)[start * RATE :])
    assert (
        cli("transfer", tmp_path / "x.wav", "--reference", ride, "--performance", source, "--out", tmp_path).code == 0
    )
    truth = read_measures(ride / f"measures/{target}/B-3.csv")
    seconds, measures = read_measure_rows(tmp_path / "x.measures.csv").T
    assert len(measures) >= 18 and np.mean(np.abs(truth.to_seconds(measures) - start - seconds) <= 0.25) >= 0.95
