"""The commands of the three walk-throughs, as they stand in the docs. Only training is cut short."""

import re
import shlex
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import leitmotif
from albums import completed, new_motif, verdict
from leitmotif.app.album import Album
from leitmotif.core.notes import Notes
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.ring import MEASURE_FOLDER, NOTE_FOLDER, dataset_name
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import format_measures, read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.io.scores.melodies import format_notes
from support import ROOT, at, played

DOCS = ROOT / "docs"
FIFTH = "G4:0.5 G4:0.5 G4:0.5 Eb4:2 r:0.5 F4:0.5 F4:0.5 F4:0.5 D4:4"


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def walk(cli, tmp_path, monkeypatch):
    """Gives a function that runs the page's next block, with more words for some commands."""
    monkeypatch.chdir(tmp_path)
    left = []

    def begin(page):
        left.extend(blocks(page, "sh"))
        return step

    def step(skip=False, **more):
        lines = [shlex.split(line)[1:] for line in left.pop(0).splitlines()]
        results = [] if skip else [cli(*words, *more.get(words[0], ())) for words in lines]
        assert all(result.code == 0 for result in results), results
        return "".join(result.out for result in results)

    yield begin
    assert not left


def test_the_ring_from_your_own_cds(walk):
    step = walk("walk-ring.md")
    (curse,) = (motif.forms[0].source for motif in read_catalogue(ring_catalogue()) if motif.label == "Fluch")
    stated = replace(curse, starts=curse.starts + 6, ends=curse.ends + 6).transposed(5)
    played(Path("walkuere/01.flac"), [stated], others=0.3, seconds=40)
    step(skip=True)  # the download has its own tests, against a local server
    notes, name = Notes.joined([stated, *improvise(np.random.default_rng(0), 40).values()]), dataset_name("B-2", "P-Kr")
    write_text(Path(f"ring/{NOTE_FOLDER}/{name}.csv"), format_notes(notes))
    write_text(Path(f"ring/{MEASURE_FOLDER}/{name}.csv"), format_measures(range(0, 41, 2), range(1, 22)))
    with zipfile.ZipFile("ring/annotations.zip", "w") as archive:
        archive.writestr("Occurrences/B-2.csv", "Motif;StartMeasure;EndMeasure\nRing;4;6\n")
    assert "results/index.html" in step()
    assert ("Ring", 6) in [(event.label, round(event.start)) for event in read_events(Path("results/01.csv"))]
    assert "Die Walküre, act 2" in step()
    assert [(event.label, round(event.start)) for event in read_events(Path("labelled/01.txt"))] == [("Ring", 6)]
    step(skip=True)  # and so has the microphone
    step()
    assert {event.label for event in read_events(Path("sword/01.csv"))} - {"Schwert"} == {"Fluch"}
    assert ("Fluch", 6) in [(event.label, round(event.start)) for event in read_events(Path("sword/01.csv"))]


@pytest.mark.slow
def test_your_own_motif_in_your_own_recordings(walk, request):
    step, short = (
        walk("walk-motif.md"),
        ["model.channels=8", "model.width=24", "excerpts.seconds=6", "optim.batch_size=8"],
    )
    for seed, name in enumerate(["my-music/one", "my-music/two", "my-music/three", "new"]):
        played(Path(f"{name}.mp3"), [at(4 + seed, FIFTH, seed), at(18, FIFTH)], others=0.3, seed=seed)
    step(skip=True)  # tests/app takes this command through the browser; these are the actions that it would send
    (album := Album(Path("my-music"))).apply(new_motif("Fate"))
    for track in album.tracks:
        for event in leitmotif.find(FIFTH, track.audio):
            album.apply(verdict(track.name, "Fate", event.start, event.end))
        album.apply(completed(track.name, "Fate"))
    assert "my-music-shared/index.html" in step()
    assert "Matrix mean" in step(train=[*short, "trainer.max_steps=4"])
    assert "results/new.html" in step(train=[*short, "trainer.max_steps=300"])
    learned = leitmotif.load("runs/mine").detect("my-music/one.mp3")
    assert [round(event.start) for event in learned if event.score > 0.9] == [4, 18]
    reason = "six labels are too few for a motif under another melody: figures of that melody are listed too"
    request.applymarker(pytest.mark.xfail(reason=reason, strict=True))  # only now, so that all above must hold
    assert [round(event.start) for event in read_events(Path("results/new.csv"))] == [7, 18]


@pytest.mark.slow
def test_a_new_network_through_a_sweep(walk):
    step = walk("walk-network.md")
    step(corpus=["--works", 1, "--performances", 3, "--sections", 2])
    Path("mine.py").write_text(blocks("walk-network.md", "python")[0])
    try:
        assert "Matrix mean" in step(train=["trainer.max_steps=3", "optim.batch_size=4", "excerpts.seconds=2"])
    finally:
        sys.modules.pop("mine", None)
    assert "net" in step() and Path("sweep/pitch.png").exists()


def test_every_link_in_the_docs_leads_somewhere():
    for page in [*DOCS.glob("*.md"), DOCS.parent / "README.md", DOCS.parent / "recipes/README.md"]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in slugs, f"{page.name}: {file}#{anchor}"
