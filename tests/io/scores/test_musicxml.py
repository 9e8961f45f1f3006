"""Measure numbers, tempo marks and repeats, as editions write them."""

import re
import sys
import warnings

import numpy as np
import pytest

from fuzzing import survivors
from leitmotif import Event
from leitmotif.core.notes import Notes
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.reading import read_piece
from support import MUSICXML, RATE, tone, write_wav

OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline><repeat direction="backward"/></barline>'


def ending(number, kind="start"):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


def sound(**signs):
    return "<sound " + " ".join(f'{name}="{value}"' for name, value in signs.items()) + "/>"


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


def words(*texts):
    return direction("".join(f"<words>{text}</words>" for text in texts))


def mark(unit, rest):
    rest = rest if rest.startswith("<") else f"<per-minute>{rest}</per-minute>"
    return direction(f"<metronome><beat-unit>{unit}</beat-unit>{rest}</metronome>")


def note(pitch, quarters):
    spelled = f"<step>{'CCDDEFFGGAAB'[pitch % 12]}</step><alter>{int(pitch % 12 in (1, 3, 6, 8, 10))}</alter>"
    return f"<note><pitch>{spelled}<octave>{pitch // 12 - 1}</octave></pitch><duration>{quarters}</duration></note>"


def score(bars, notes=lambda index, quarters: note(60 + index, quarters)):
    """In 4/4. A bar is 'number', 'number:quarters', or those with what it holds; `!` is implicit. Pitch rises."""
    text = ""
    for index, bar in enumerate(bars):
        name, held = (bar, "") if isinstance(bar, str) else bar
        number, _, quarters = name.lstrip("!").partition(":")
        text += f'<measure number="{number}" implicit="{"yes" if name[0] == "!" else "no"}">'
        text += "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time></attributes>"
        text += f"{held}{notes(index, int(quarters or 4))}</measure>"
    listed = '<part-list><score-part id="P"><part-name>Horn</part-name></score-part></part-list>'
    return f'<score-partwise>{listed}<part id="P">{text}</part></score-partwise>'


def read(tmp_path, bars, unfold=False):
    (tmp_path / "x.xml").write_text(bars if isinstance(bars, str) else score(bars), encoding="utf-8")
    return read_piece(tmp_path / "x.xml", unfold)


FINAL_BAR = "<barline><bar-style>light-heavy</bar-style></barline>"
FIRST, SECOND = ending(1) + ending(1, "stop") + CLOSE, ending(2) + ending(2, "discontinue")


@pytest.mark.parametrize(
    ("bars", "measure", "quarters"),
    [
        ("1 2:3 !X1:1 3", 3, [8]),
        ("1 2:3 !X1:1 3", 2.75, [7]),
        ("1 2:2 2:2 3", 3, [8]),
        ("1 2a:1 2b:3 3", 2.5, [6]),
        ("1 2:1 !X1:1 !X2:2 3", 3, [8]),
        ("1 2:3 3:1 4", 4, [8]),
        ("117 118 119", 119, [8]),
        ("!0:1 1 2", 2, [5]),
        ("0:1 1 2", 0.75, [0]),
        ("!1:1 1 2", 1, [1]),
        ("!X1:2 57 58", 58, [6]),
        ("1:1 2 3", 2, [1]),
        ("1:1 1 2", 2, [5]),
        ("0 1 2", 1, [4]),
        ("1 2 !X1:1 3", 3, [9]),
        ("1 2 !X1:12 3", 3, [20]),
        ("!0 1 2", 1, [4]),
        ("1 2 !X1:1 3", 2.75, [7]),
        ("1 2 9 10", 10, [12]),
        ("1 2 9 10", 5, []),
        ("1 2 1 2", 2, [4, 12]),
        ("0 0 0 0", 3, [8]),
        (["1", ("2", FIRST), ("3", SECOND), "4"], 4, [12]),
        (["1", ("2", FIRST), ("2", SECOND), "3"], 2, [4, 8]),
        (["1", ("2a:3", FIRST), ("2b", SECOND), "3"], 3, [11]),
        (["1", ("2", ending(1)), ("3", CLOSE), ("!X1", ending(2)), ("!X2", ending(2, "stop")), "4"], 3, [8, 16]),
    ],
)
def test_measures_have_their_printed_numbers(tmp_path, bars, measure, quarters):
    grid = read(tmp_path, bars.split() if isinstance(bars, str) else bars).grid
    assert [2 * event.start for event in grid.instances([Event("x", measure, measure + 0.25)])] == quarters


def test_a_pickup_that_the_file_counts_is_remarked_on(tmp_path):
    assert "pickup as measure 1" in read(tmp_path, ["1:1", "2", "3"]).remarks[0]
    assert not read(tmp_path, ["!0:1", "1", "2"]).remarks


@pytest.mark.parametrize(
    ("held", "tempo"),
    [
        (mark("half", "c. 45"), 90),
        (mark("eighth", "<beat-unit-dot/><per-minute>(ca. 80)</per-minute>"), 60),
        (mark("quarter", "<beat-unit-dot/><beat-unit-dot/><per-minute>40</per-minute>"), 70),
        (
            mark("quarter", "<beat-unit-tied><beat-unit>16th</beat-unit></beat-unit-tied><per-minute>40</per-minute>"),
            50,
        ),
        (mark("quarter", "60\u201372"), 66),
        (mark("quarter", "62,5"), 62.5),
        (mark("quarter", "<beat-unit>half</beat-unit>"), 240),
        (mark("quarter", "slow"), 120),
        (mark("quarter", "60") + sound(tempo=80), 80),
        (sound(tempo=80) + mark("quarter", "60"), 80),
        (sound(tempo="fast") + mark("quarter", "60"), 60),
        (words("Allegro (♩ = 132)"), 132),
        (words("Lento ", "\ueca5 \uecb7", "\xa0= ca. 40"), 60),
        (words("M.M. \U0001d15e=50"), 100),
        (words("♪=100 to 108"), 52),
        (words("Andante q. = 60"), 90),
        (words("dotted half = 30"), 90),
        (words("Violine = 2"), 120),
        (words("♩ = 126-32"), 129),
        (words("dotted-quarter = 60"), 90),
        (words("M.M. 60 = ♩."), 90),
        (words("Viertel = 60"), 60),
    ],
)
def test_tempo_marks(tmp_path, held, tempo):
    assert read(tmp_path, ["1", ("2", held)]).notes.duration == pytest.approx(2 + 240 / tempo)


REPEATS = [
    ([("1", OPEN), ("2", CLOSE), "3"], "01012"),
    ([("1", CLOSE), ("2", CLOSE), "3"], "00112"),
    (["1", ("2", OPEN + CLOSE.replace("/>", ' times="3"/>')), "3"], "01112"),
    (["1", ("2", FIRST), ("3", SECOND), "4", ("5", CLOSE)], "01023434"),
    (["1", ("2", FIRST.replace('"1"', '"1, 2"')), ("3", SECOND.replace("2", "3"))], "010102"),
    (["1", ("2", FIRST), ("3", SECOND), ("4", OPEN), ("5", FIRST), ("6", SECOND)], "01023435"),
    ([("1", CLOSE), ("2", sound(fine="yes")), ("3", OPEN + CLOSE + sound(dacapo="yes"))], "0012201"),
    (["1", ("2", FIRST), ("3", SECOND + words("Fine")), ("4", words("D.C. al Fine"))], "0102302"),
    (["1", ("2", sound(segno="s", tocoda="c")), ("3", sound(dalsegno="s")), ("4", sound(coda="c"))], "01213"),
    (["1", ("2", sound(dacapo="yes")), ("3", OPEN + CLOSE)], "010122"),
    ([("1", FINAL_BAR), ("2", words("Fine")), ("3", words("D.C. al Fine")), "4"], "01213"),
    (["1", ("2", ending(1) + ending(1, "stop")), ("3", CLOSE), ("4", SECOND), "5"], "012034"),
    (["1", ("2", FIRST), ("3", SECOND + OPEN), ("4", CLOSE), "5"], "01023234"),
    (["1", ("2", FIRST), ("3", ending(2)), ("4", OPEN), ("5", CLOSE)], "01023434"),
    (["1", ("2", sound(segno="s") + words("Tacet on D.S.")), ("3", words("Da Capo dal Segno"))], "01212"),
    (["1", ("2", direction("<coda/>")), ("3", words("D.C. al Coda")), ("4", direction("<coda/>"))], "012013"),
]


@pytest.mark.parametrize(("bars", "order"), REPEATS)
def test_repeats_unfold(tmp_path, bars, order):
    piece, played = read(tmp_path, bars, unfold=True), np.array(list(order), int)
    np.testing.assert_array_equal(piece.notes.pitches - 60, played)
    np.testing.assert_allclose(piece.grid.to_measures(piece.notes.starts + 1), played + 1.5)
    assert [event.start for event in piece.grid.instances([Event("x", 2, 3)])] == (
        2 * np.flatnonzero(played == 1)
    ).tolist()
    assert len(read(tmp_path, bars).notes) == len(bars)


def test_damaged_repeats_still_end(tmp_path):
    content = score([*REPEATS[7][0], ("5", mark("half", "60")), ("6", words("♩ = 3"))]).encode()
    for piece in survivors(tmp_path / "x", content, lambda path: read_piece(path, unfold=True), 1500):
        assert np.isfinite(piece.grid.measures).all() and (np.diff(piece.grid.seconds) >= 0).all()


def test_transfer_unfolds_on_request(cli, tmp_path):
    pitches = 55 + np.random.default_rng(1).permutation(48) % 24
    bars = [*"1234", ("5", OPEN), *"67", ("8", FIRST), ("9", SECOND), "10", "11", "12"]
    (tmp_path / "x.xml").write_text(score(bars, lambda bar, _: "".join(note(p, 1) for p in pitches[4 * bar :][:4])))
    played = pitches.reshape(-1, 4)[[*range(8), 4, 5, 6, *range(8, 12)]].ravel()
    take = write_wav(
        tmp_path / "take.wav", np.concatenate([tone(p, 0.5) * np.linspace(1, 0, RATE // 2) for p in played])
    )
    (tmp_path / "x.csv").write_text("Motif;StartMeasure;EndMeasure\nA;6;7\nB;9;11\nC;40;41\n")
    common = ["transfer", take, "--labels", tmp_path / "x.csv", "--unfold", "--out", tmp_path / "out", "--reference"]
    assert "(1 to 13): C at 40" in cli(*common, tmp_path / "x.xml").err
    found = [(e.label, round(e.start), round(e.end)) for e in read_events(tmp_path / "out/take.csv")]
    assert found == [("A", 10, 12), ("A", 18, 20), ("B", 22, 26)]
    measures = np.loadtxt(tmp_path / "out/take.measures.csv", delimiter=";", skiprows=1)[:, 1]
    assert measures[4:13].tolist() == [5, 6, 7, 8, 5, 6, 7, 9, 10]
    cli(*common, take).refuses("--unfold")
    (tmp_path / "x.xml").write_text(score([("1", sound(tempo=1)), "2:400"]))
    cli(*common, tmp_path / "x.xml").refuses("x.xml: lasts 6.7 hours")


def test_a_timewise_score_reads_like_a_partwise_one(tmp_path):
    body = re.search("<measure.*</measure>", MUSICXML, re.DOTALL)[0]
    body = re.sub("(<measure[^>]*>)", r'\1<part id="P1">', body).replace("</measure>", "</part></measure>")
    one, other = read(tmp_path, MUSICXML), read(tmp_path, f"<score-timewise>{body}</score-timewise>")
    np.testing.assert_array_equal([one.notes.ends, one.notes.pitches], [other.notes.ends, other.notes.pitches])
    np.testing.assert_array_equal(one.grid.measures, other.grid.measures)


def theirs(path, unfold):
    with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "fluidsynth", None)  # or partitura downloads a SoundFont as it is imported
        import partitura

        parts = partitura.load_musicxml(path).parts
        tables = [(partitura.score.unfold_part_maximal(p) if unfold else p).note_array() for p in parts]
    return np.concatenate([table[table["duration_quarter"] > 0] for table in tables])


@pytest.mark.parametrize("bars", [REPEATS[0][0], [("1", OPEN), ("2", FIRST), ("3", SECOND), "4"]])
def test_partitura_unfolds_alike(tmp_path, bars):
    placed = score(bars).replace(
        '<barline><ending number="1" type="start"', '<barline location="left"><ending number="1" type="start"'
    )
    placed = placed.replace(
        '<barline><ending number="2" type="start"', '<barline location="left"><ending number="2" type="start"'
    )
    placed = re.sub("((?:<barline>.*?</barline>)+)(<note>.*?</note>)", r"\2\1", placed).replace(
        "<barline>", '<barline location="right">'
    )
    assert (
        read(tmp_path, placed, unfold=True).notes.pitches.tolist() == theirs(tmp_path / "x.xml", True)["pitch"].tolist()
    )


def test_partitura_finds_the_same_notes_in_a_real_score(real_data):
    path = real_data / "orchestra/beethoven-op36-3.mxl"
    ours, other = Notes.joined(read_piece(path).parts), theirs(path, False)
    assert len(ours) == len(other) > 2000
    assert np.corrcoef(ours.starts, np.sort(other["onset_quarter"]))[0, 1] > 0.999


@pytest.mark.parametrize(
    "written",
    [
        direction("<symbol>metNoteQuarterUp</symbol><symbol>metAugmentationDot</symbol><words> = 40</words>"),
        words("Lento", "q", " = 60"),
        words("♩ ca. 60"),
        words("♩ = ungefähr 60"),
        words("Lento M.M. = 60"),
        words("60 bpm"),
    ],
)
def test_marks_in_pieces_or_with_no_note(tmp_path, written):
    assert read(tmp_path, [("1", written)]).notes.duration == pytest.approx(4)


def test_a_da_capo_after_the_trio_returns_to_the_minuet(tmp_path):
    final = "<barline><bar-style>light-heavy</bar-style></barline>"
    bars = [("1", final), "2", ("3", final), ("4", words("Trio")), ("5", CLOSE + words("Menuetto D.C.")), "6"]
    assert (read(tmp_path, bars, unfold=True).notes.pitches - 59).tolist() == [1, 2, 3, 4, 5, 4, 5, 2, 3, 6]


def test_one_staff_may_transpose(tmp_path):
    moved = '<attributes><transpose number="2"><chromatic>-7</chromatic></transpose></attributes>'
    both = note(60, 2) + note(60, 2).replace("</note>", "<staff>2</staff></note>")
    assert read(tmp_path, score([("1", moved)], lambda *_: both)).notes.pitches.tolist() == [60, 53]


def test_a_japanese_encoding_after_an_empty_line(tmp_path):
    text = '\n<?xml version="1.0" encoding="Shift_JIS"?>' + score(["1"]).replace("Horn", "ホルン")
    (tmp_path / "x.xml").write_bytes(text.encode("shift_jis"))
    assert read_piece(tmp_path / "x.xml").names == ("ホルン",)
