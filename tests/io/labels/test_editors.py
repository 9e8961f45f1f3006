"""The editors' own files, as independent libraries write them and as people leave them."""

import math

import pympi
import pysubs2
import pytest
from praatio import textgrid

from fuzzing import survivors
from leitmotif import Event, LeitmotifError
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import EVENT_FORMATS, Labels
from support import tone, write_wav

LABELS = [(0.5, 2.25, "Walküre"), (2.25, 4.0, 'a "soft" Ring! 2'), (3700.0, 3701.125, "7")]
EVENTS = [Event(label, start, end) for start, end, label in LABELS]
CUE = 'TITLE "Act"\nFILE "a b.wav" WAVE\n TRACK 01 AUDIO\n  TITLE "Ring"\n  INDEX 01 00:00:00\n'
CUE += " TRACK 02 AUDIO\n  INDEX 00 00:01:00\n  INDEX 01 00:01:15\n"
SVL = """<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE sonic-visualiser><sv><data>
<model id="4" sampleRate="8000" type="sparse" dimensions="3" dataset="3" subtype="region"/><dataset id="3">{}</dataset>
</data><display><layer id="5" type="regions" name="Regions" model="4"/></display></sv>"""


def eaf(path):
    document = pympi.Eaf()
    document.add_tier("motifs")
    for start, end, label in LABELS:
        document.add_annotation("motifs", int(1000 * start), int(1000 * end), label)
    document.to_file(str(path))
    return document


def grid(form):
    def write(path):
        document = textgrid.Textgrid()
        document.addTier(textgrid.IntervalTier("motifs", LABELS, 0, 4000))
        document.addTier(textgrid.PointTier("beats", [(1, "one")], 0, 4000))
        document.save(str(path), form, includeBlankSpaces=True)

    return write


def subtitles(form):
    def write(path):
        document = pysubs2.SSAFile()
        document.events = [
            pysubs2.SSAEvent(int(1000 * a), int(1000 * b), text=rf"{{\i1}}{text}") for a, b, text in LABELS
        ]
        document.save(str(path), format_=form)

    return write


def svl(path):
    points = (
        f"<point frame='{8000 * a:.0f}' duration='{8000 * (b - a):.0f}' label='{text}'/>" for a, b, text in LABELS
    )
    path.write_text(SVL.format("".join(points)), encoding="utf-8")


WRITERS = {
    "eaf": eaf,
    "TextGrid": grid("long_textgrid"),
    "short.TextGrid": grid("short_textgrid"),
    "srt": subtitles("srt"),
    "vtt": subtitles("vtt"),
    "svl": svl,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", WRITERS)
def test_each_editors_file_in_each_encoding(tmp_path, ending, encoding):
    WRITERS[ending](path := tmp_path / f"x.{ending}")
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert read_events(path) == EVENTS


@pytest.mark.parametrize("ending", [*WRITERS, "cue"])
def test_damaged_files(tmp_path, ending):
    WRITERS.get(ending, lambda path: path.write_text(CUE))(path := tmp_path / "x")
    for events in survivors(path, path.read_bytes(), read_events):
        assert all(event.label and 0 <= event.start < event.end < math.inf for event in events)


def test_elan_tiers_dependent_annotations_and_a_media_offset(tmp_path):
    document = eaf(tmp_path / "draft.eaf")
    document.add_linked_file("file:///film.mpg", time_origin=3000)
    document.add_linked_file("file:///x%20y.wav", time_origin=10_000)
    document.add_linguistic_type("parts", "Symbolic_Subdivision", timealignable=False)
    document.add_tier("halves", "parts", "motifs")
    for label in "ab":
        document.add_ref_annotation("halves", "motifs", 1000, label)
    document.to_file(str(path := tmp_path / "x.eaf"))
    with pytest.raises(LeitmotifError, match="tiers motifs, halves"):
        read_events(path)
    assert read_events(path, tmp_path / "x y.flac", "halves") == [Event("a", 10.5, 11.375), Event("b", 11.375, 12.25)]


def test_a_textgrid_with_an_exponent_and_one_that_breaks_off(tmp_path):
    text = '"ooTextFile"\n"TextGrid"\n0 9 <exists> 1 ! 1 tier\n"IntervalTier" "t" 0 9 2\n0 5e-05 ""\n5e-05 9 "Ring"\n'
    (path := tmp_path / "x.TextGrid").write_text(text)
    assert read_events(path) == [Event("Ring", 0.00005, 9)]
    path.write_text(text[:-10])
    with pytest.raises(LeitmotifError, match="not a whole Praat TextGrid"):
        read_events(path)


def test_webvtt_with_notes_names_settings_and_markup(tmp_path):
    text = (
        "WEBVTT - motifs\n\nfirst\n00:01.000 --> 00:02.500 line:0\n \n<v Horn>Ring &amp;\nFluch</v>\n\nNOTE check\n\n"
    )
    (path := tmp_path / "x.vtt").write_text(text + "second\n00:03.000 --> 00:04.000\nHorn\n")
    assert read_events(path) == [Event("Ring & Fluch", 1, 2.5), Event("Horn", 3, 4)]
    path.write_text(text + "00:03.000 -> 00:04.000\nHorn\n")
    with pytest.raises(LeitmotifError, match="line 11: these subtitle times"):
        read_events(path)
    path.write_text(EVENT_FORMATS["webvtt"][1](Labels(events := [Event("<i> --> &", 1, 2)], "x.wav", 9)))
    assert read_events(path) == events


def test_a_cue_sheets_last_track_ends_with_its_audio(tmp_path, caplog):
    (path := tmp_path / "x.cue").write_text(CUE)
    assert read_events(path) == [Event("Ring", 0, 1.2)]
    assert "'Track 02' has no end" in caplog.text
    write_wav(tmp_path / "a b.flac", tone(60, 3))
    assert read_events(path) == [Event("Ring", 0, 1.2), Event("Track 02", 1.2, 3)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"ooBinaryFile\x08TextGrid\0", "in Praat, save the TextGrid as a text file"),
        (b"BZh91AY&SY\0", "Sonic Visualiser session; export"),
        (b"PK\3\4\0", "save the sheet as CSV"),
        (b'File type = "ooTextFile"\nObject class = "PitchTier"\n', "a Praat PitchTier"),
        (b"<?xml version='1.0'?><score-partwise/>", "not labels of ELAN"),
    ],
)
def test_other_files_are_refused_as_what_they_are(tmp_path, content, cause):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(LeitmotifError, match=cause):
        read_events(tmp_path / "x")
