"""A motif's notation, as the engraver reads it."""

import re

import numpy as np
import pytest

from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from leitmotif.report.engraving import engraved, toolkit
from leitmotif.report.staff import mei


def form_of(tmp_path, keys):
    (tmp_path / "motifs.yaml").write_text("motifs:\n  A:\n" + "".join(f"    {pair}\n" for pair in keys.split(", ")))
    return read_catalogue(tmp_path / "motifs.yaml")[0].forms[0]


def shorthand(notation):
    """Notes like `fs4/8.~`: the accidental that is shown, the octave, the value, dots and a tie."""
    words = []
    for tag, attributes in re.findall(r"<(/?\w+)([^>]*)>", notation):
        own = dict(re.findall(r'([\w.]+)="([^"]*)"', attributes))
        if tag in ("note", "rest"):
            name = own.get("pname", "r") + own.get("accid", "") + own.get("oct", "")
            words.append(f"{name}/{own['dur']}{'.' * int(own['dots'])}{'~' * (own.get('tie') in ('i', 'm'))}")
        words += {"beam": "[", "/beam": "]", "tuplet": "(", "/tuplet": ")", "/measure": "|"}.get(tag, "")
    return " ".join(words[:-1])


@pytest.mark.parametrize(
    ("keys", "semitones", "music"),
    [
        ("notes: F#4:0.5 F4:0.5 F4 Bb4:2.5 r:0.5, metre: 2/4, key: G", 0, "[ f4/8 fn4/8 ] f4/4 | bf4/2~ | bf4/8 r/8"),
        ("notes: G3 C4:4/3 D4:1/3 E5:1/3, metre: 3/4, upbeat: 1", 0, "g3/4 | c4/4~ ( [ c4/8 d4/8 e5/8 ] )"),
        ("notes: Db2:0.333 Eb2:0.667 A2:1.75, key: Fm", 0, "( d2/8 e2/4 ) an2/4.."),
        ("notes: C4 E4 F#4 B4, key: C", 3, "e4/4 g4/4 an4/4 d5/4"),
        ("notes: C4 E4 G4", 1, "df4/4 f4/4 af4/4"),
    ],
)
def test_notes_are_written_with_bars_ties_triplets_and_accidentals(tmp_path, keys, semitones, music):
    assert shorthand(mei(form_of(tmp_path, keys), semitones)) == music


def test_the_engraver_reads_every_form_of_the_ring_with_its_true_length_in_any_key():
    for number, form in enumerate(form for motif in read_catalogue(ring_catalogue()) for form in motif.forms):
        notation = mei(form, semitones := number % 12 - 5)
        assert toolkit().loadData(notation)
        timemap = toolkit().renderToTimemap()
        read = [
            (at["qstamp"], toolkit().getMIDIValuesForElement(n)["pitch"]) for at in timemap for n in at.get("on", ())
        ]
        starts = np.cumsum([0, *(float(step.quarters) for step in form.steps)])
        due = [(start, step.pitch.number) for start, step in zip(starts, form.steps, strict=False) if step.pitch]
        assert all(any(own == pitch + semitones and abs(time - at) < 0.01 for time, own in read) for at, pitch in due)
        svg, glyphs = engraved(notation)
        assert 'cx="0" cy="0"' not in svg and set(re.findall(r'href="#([^"]+)"', svg)) == set(glyphs) != set()
