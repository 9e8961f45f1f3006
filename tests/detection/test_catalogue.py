"""Catalogues: the file, the detector that it makes, and the bundled one."""

import json
from fractions import Fraction

import numpy as np
import pytest

import leitmotif
from leitmotif import Event
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from support import FORMATS, OTHER, RATE, THEME, at, played, tone, write_wav

INNER = " ".join(THEME.split()[2:])
RING = {motif.label: motif for motif in read_catalogue(ring_catalogue())}


def catalogue(folder, text):
    (folder / "motifs.yaml").write_text(text, encoding="utf-8")
    return folder / "motifs.yaml"


def found(events):
    return [(event.label, round(event.start)) for event in events]


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    """The theme twice running, then the other one, then the theme's inner part alone."""
    statements = [at(3, THEME, 2), at(7, THEME, 2), at(15, OTHER, -3), at(23, INNER)]
    return played(tmp_path_factory.mktemp("take") / "take.wav", statements, others=0.3)


@pytest.fixture
def own(tmp_path):
    theme = f"{{names: [Thema, The theme], notes: '{THEME}', tempo: 120, holds: [Inner]}}"
    return catalogue(tmp_path, f"motifs:\n  Theme: {theme}\n  Inner: {INNER}\n  Other: {OTHER}\n")


STATED = [("Theme", 3), ("Theme", 7), ("Other", 15), ("Inner", 23)]


def test_a_catalogue_of_version_1_is_read_whole():
    long, short, other = read_catalogue(FORMATS / "catalogue-v1/motifs.yaml")
    assert (long.names, long.holds, long.relatives) == (("Lang", "The long one"), ("Short",), ("Other",))
    assert (short.label, short.forms[0].tempo, other.relatives) == ("Short", None, ("Long",))
    assert [(f.tempo, f.trust, len(f.source), f.source.duration) for f in long.forms] == [
        (60, -0.5, 11, pytest.approx(5.5)),
        (120, 1, 5, pytest.approx(2.75)),
        (60, 0, 4, 4),
    ]
    assert {(f.metre, f.upbeat, f.key) for f in long.forms} == {((3, 4), Fraction(1, 2), "Cm")}
    assert other.forms[0].source.pitches.tolist() == [60, 67, 66]


def test_a_catalogue_of_version_2_has_its_trust_in_full():
    (short,) = read_catalogue(FORMATS / "catalogue-v2/motifs.yaml")
    assert [(form.trust, form.trust_share, len(form.source)) for form in short.forms] == [(-0.5, 1, 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a catalogue"),
        ("motifs: []", "under its name"),
        ("format_version: 3\nmotifs: {A: C4 D4 E4}", "format version 3; upgrade"),
        ("motifs: {A: {note: C4}}", "motif 'A': unknown key 'note'; did you mean 'notes'"),
        ("motifs: {A: {tempo: 90}}", "needs either `notes:` or `file:`"),
        ("motifs: {A: C4 H4 E4}", "'H4'"),
        ("motifs: {A: {notes: [C4, D4]}}", "takes one value"),
        ("motifs: {A: {notes: C4 D4 E4, tempo: fast}}", "`tempo: fast` is not a number"),
        ("motifs: {A: {notes: C4 D4 E4, chords: C3 G3}}", "3 notes, but 2 chords"),
        ("motifs: {A: {notes: C4 D4 E4, key: H}}", "not a key"),
        ("motifs: {A: {notes: C4 D4 E4, metre: 3/5}}", "not a metre"),
        ("motifs: {A: {notes: C4 D4 E4, holds: B}}", "unknown motif 'B'"),
        ("motifs: {A: {file: gone.mid}}", "gone.mid is missing"),
        ("motifs: {A: C4 D4 E4, a: C4 D4 F4}", "but for capitals"),
    ],
)
def test_a_faulty_catalogue_is_refused_by_name(cli, take, tmp_path, text, cause):
    cli("detect", take, "--model", catalogue(tmp_path, text), "--out", tmp_path / "o").refuses("motifs.yaml", cause)


def test_each_statement_is_reported_once_by_every_command(cli, own, take, tmp_path):
    model = leitmotif.load(own)
    assert isinstance(model, leitmotif.Detector) and model.labels == ("Theme", "Inner", "Other")
    assert found(model.detect(take)) == found(leitmotif.find(own, take)) == STATED
    for words in (["detect", take, "--model", own], ["find", own, take]):
        assert cli(*words, "--out", tmp_path / words[0]).code == 0
        assert found(read_events(tmp_path / words[0] / "take.csv")) == STATED
    lines = map(json.loads, cli("listen", take, "--model", own, "--fast", "--json").out.splitlines())
    assert [(line["motif"], round(line["start"])) for line in lines if line["kind"] == "end"] == STATED


def test_narrowing_frees_an_inner_motif_and_takes_any_name(cli, own, take, tmp_path):
    assert found(leitmotif.load(own, motifs=["inner"]).detect(take)) == [("Inner", 4), ("Inner", 8), ("Inner", 23)]
    assert cli("find", own, take, "--motifs", "the theme,Other", "--out", tmp_path).code == 0
    assert found(read_events(tmp_path / "take.csv")) == STATED[:3]
    cli("detect", take, "--model", own, "--motifs", "Them", "--out", tmp_path).refuses("did you mean 'Theme'")
    cli("detect", take, "--motifs", "Theme", "--out", tmp_path).refuses("only a catalogue")


def test_a_relative_is_not_reported_in_a_motifs_place(take, tmp_path):
    near = THEME.replace("F5", "E5")
    assert found(leitmotif.load(catalogue(tmp_path, f"motifs: {{Near: '{near}'}}")).detect(take))
    for kin in ("", ", relatives: Theme"):
        path = catalogue(tmp_path, f"motifs: {{Near: {{notes: '{near}'{kin}}}, Theme: '{THEME}'}}")
        assert found(leitmotif.load(path).detect(take))[:2] == STATED[:2]
    narrowed = leitmotif.load(path, motifs=["Near"])
    assert narrowed.labels == ("Near",) and all(event.start > 12 for event in narrowed.detect(take))


def odds(take, folder, keys, heading=""):
    model = leitmotif.load(catalogue(folder, f"{heading}motifs: {{A: {{notes: '{OTHER}'{keys}}}}}"))
    score = max(event.score for event in model.detect(take, threshold=0.01))
    return np.log(score / (1 - score))


def test_trust_and_tempo_move_the_odds(take, tmp_path):
    plain = odds(take, tmp_path, "")
    assert odds(take, tmp_path, ", trust: -3") == pytest.approx(plain - 3)
    assert odds(take, tmp_path, ", trust: -3", "format_version: 1\n") == pytest.approx(plain - 0.9)
    assert odds(take, tmp_path, ", tempo: 120") > plain > odds(take, tmp_path, ", tempo: 60")


@pytest.mark.xfail(reason="a statement at its tempo now gains a little, and one at twice that loses less", strict=True)
@pytest.mark.parametrize(("tempo", "least", "most"), [(120, -0.05, 0.05), (60, -np.inf, -0.5)])
def test_a_tempo_only_lowers_the_odds(tempo, least, most, take, tmp_path):
    assert least <= odds(take, tmp_path, f", tempo: {tempo}") - odds(take, tmp_path, "") < most


@pytest.mark.slow
def test_a_stream_gives_the_same_in_blocks_of_any_size_and_within_its_delay(own, take):
    samples, results = np.tile(read_audio(take, RATE), 2), []
    for size in (RATE // 3, len(samples)):
        stream, events = leitmotif.load(own).stream(RATE), []
        for first in range(0, len(samples), size):
            new = [change.event for change in stream.push(samples[first : first + size]) if change.event]
            assert all(first / RATE - event.end <= stream.delay for event in new)
            events += new
        results.append(found([*events, *(change.event for change in stream.close() if change.event)]))
    assert results[0] == results[1] == STATED + [(label, start + 30) for label, start in STATED]


def test_it_is_evaluated_and_swept_on_the_motifs_that_the_corpus_labels(own, take, tmp_path):
    data = write_wav(tmp_path / "data/take.wav", read_audio(take, RATE)).parent
    (data / "take.csv").write_text(format_csv([Event("Theme", 3, 7), Event("Theme", 7, 11)]))
    scores = leitmotif.evaluate(own, data)
    assert (scores["part"], list(scores["motifs"])) == ("all", ["Theme"]) and scores["matrix_mean"]["f"] > 0.9
    rows = leitmotif.sweep([own], data, tmp_path / "sweep", ["probes=none", "probes.pitch=[3]"])
    assert len(rows) == 2 and all(row["detector"] == "motifs" and row["f"] > 0.9 for row in rows)


def test_the_ring_is_bundled_and_a_corpus_of_that_name_does_not_hide_it(cli, tmp_path, monkeypatch):
    assert len(RING) == 47 and set(MOTIF_IDS) <= set(RING)
    statements = []
    for start, label, semitones in ((2, "Siegfried", 3), (14, "Horn", 0), (20, "Walhall", -1)):
        notes = RING[label].forms[0].source.transposed(semitones)
        statements.append(type(notes)(notes.starts + start, notes.ends + start, notes.pitches, notes.loudness))
    played(tmp_path / "cd/1.wav", statements, others=0.1)
    (tmp_path / "ring/Occurrences").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    assert (
        cli("detect", "cd", "--model", "ring", "--out", "a").code == cli("find", "ring", "cd", "--out", "b").code == 0
    )
    events = found(read_events(tmp_path / "a/1.csv"))
    assert events == found(read_events(tmp_path / "b/1.csv")) == [("Siegfried", 2), ("Horn", 14), ("Walhall", 20)]


@pytest.mark.parametrize("samples", [np.zeros(5 * RATE), np.zeros(1), tone(60, 0.3)], ids=len)
def test_silence_and_scraps_hold_no_motif(tmp_path, samples):
    assert leitmotif.load("ring").detect(write_wav(tmp_path / "x.wav", samples)) == []


TOO_EARLY = pytest.mark.xfail(reason="the gallop before it is taken for the tune, at under 0.6", strict=True)


@pytest.mark.parametrize(
    ("performance", "measure_13", "threshold"),
    [pytest.param("chicago2004", 24.7, None, marks=TOO_EARLY), ("chicago2004", 24.7, 0.75), ("edison1921", 23.2, None)],
)
def test_the_valkyries_in_both_real_rides(performance, measure_13, threshold, real_data):
    ring = leitmotif.load("ring", motifs=["Walküren"])
    events = ring.detect(real_data / f"ride/audio/{performance}/B-3.ogg", threshold=threshold)
    assert events[0].start == pytest.approx(measure_13, abs=0.6)
