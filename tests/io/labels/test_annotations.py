import pytest

from leitmotif import Event, LeitmotifError
from leitmotif.io.files import atomic_file
from leitmotif.io.labels.annotations import read_events, read_measures
from leitmotif.io.labels.writers import format_csv
from leitmotif.io.scores.melodies import read_melody_table

CLEAN = "Motif;StartSec;EndSec\nWalküre;1.5;3723.5\nRing;2;4.25\n"
EXPECTED = [Event("Walküre", 1.5, 3723.5), Event("Ring", 2, 4.25)]


def file_with(tmp_path, content):
    path = tmp_path / "labels.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n;;\n"),
        CLEAN.replace("ü", "u\u0308"),
        "Act 1, as labelled\n\n" + CLEAN,
        CLEAN.replace(";", ","),
        CLEAN.replace(";", "\t"),
        CLEAN.replace(";", " ; "),
        CLEAN.replace(".", ","),
        CLEAN.replace("3723.5", "1:02:03.5"),
        'END SEC,motif,start_sec,Note\n"4,25",Ring,2,\n3723.5,"Walküre",1.5,"a, b"\n',
        "1,5\t3723,5\tWalküre\n\\\t100.0\t900.0\n2.000000\t4.250000\tRing\n",
    ],
)
def test_label_files_as_people_save_them(tmp_path, content):
    assert read_events(file_with(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "Horn;5;4\n", "line 4: 'Horn' ends .* before it starts"),
        (CLEAN + "Horn;five;6\n", "line 4: StartSec is 'five'"),
        (CLEAN + "Horn;5\n", "line 4: EndSec is missing"),
        (CLEAN + "Horn;nan;6\n", "line 4: StartSec is 'nan'"),
        (CLEAN + "Horn;-1;6\n", "line 4: StartSec is -1"),
        (CLEAN + ";5;6\n", "line 4: the motif's name"),
        ("Motif,StartSec,EndSec\nRing,1,5,2,5\n", "line 2: 5 cells under 3 headings"),
        ("Ring;1;2\n", "line 1: not a label file"),
        (b"\x89PNG\0\0\0\r" + bytes(range(256)), "not a text file"),
    ],
)
def test_bad_label_files_name_line_and_cause(tmp_path, content, message):
    with pytest.raises(LeitmotifError, match=f"labels.csv.*{message}"):
        read_events(file_with(tmp_path, content))


def test_audacity_labels_without_text_or_length(tmp_path, caplog):
    assert read_events(file_with(tmp_path, "1\t2\t\n3\t3\tclick\n")) == [Event("unnamed", 1, 2)]
    assert "line 2: 'click' is a point" in caplog.text


def test_a_formula_stays_text_in_csv():
    assert format_csv([Event("=1+1", 1, 2, 0.5)]) == "Motif;StartSec;EndSec;Score\n'=1+1;1;2;0.5\n"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1;1\n", "at least two"),
        ("1;1\n2;2\n3;2\n", "line 4: measure 2 is given twice"),
        ("5;1\n2;2\n", "line 3: .*earlier"),
    ],
)
def test_bad_measure_files(tmp_path, rows, message):
    with pytest.raises(LeitmotifError, match=message):
        read_measures(file_with(tmp_path, "start;measure\n" + rows))


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = file_with(tmp_path, "old")
    with pytest.raises(OSError, match=r"labels\.csv"), atomic_file(path) as file:
        file.write(b"new")
        raise OSError(28, "No space left on device")
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("labels.csv", "old")]


@pytest.mark.parametrize("start", ["1,200.5", "1.200,5", "1\xa0200,5", "1'200.5"])
def test_thousands_marks_before_a_decimal_mark(tmp_path, start):
    (tmp_path / "x.csv").write_text(f"Motif;StartSec;EndSec\nRing;{start};1300\nRing;1,200;1.300\n", encoding="utf-8")
    assert sorted((event.start, event.end) for event in read_events(tmp_path / "x.csv")) == [(1.2, 1.3), (1200.5, 1300)]


def test_a_guessed_code_page_is_named(tmp_path, caplog):
    (tmp_path / "x.txt").write_text("1\t2\tWalküre\n", encoding="cp1252")
    assert read_events(tmp_path / "x.txt")[0].label == "Walküre"
    assert "x.txt: not UTF-8, so read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Audio file,Label,Start,End\nC:\\takes\\one.wav,Horn,1.5,3\ntwo.wav,Ring,0,9\nC:\\takes\\one.wav,Ring,4,6.25\n",
        "File,Label,Start,End\none.wav,Horn,1.5,3\n,Ring,4,6.25\ntwo.wav,Ring,0,9\n,Horn,1,2\n",
        "Label;Onset (ms);Duration (ms)\nHorn;1500;1500\nRing;4000;2250\n",
        "Motif;Start;End\nHorn;1,5;3\nRing;4;6,25\nSumme:;5,5;9,25\n",
        'Motif,Start,End,Remark\nHorn,1.5,3,"soft,\nthen 2 horns"\nRing,4,6.25,\n',
        "Selection\tBegin Time (s)\tEnd Time (s)\tDelta Time (s)\tThema\n1\t1.5\t3\t1.5\tHorn\n2\t4\t6.25\t2\tRing\n",
        "1.5\t3\tHorn\t0.5\n4\t6.25\tRing\t1\n",
        "1.5\t7\t1.5\tHorn\n4.0\t7\t2.25\tRing\n",
        "tier\tAda\t1500\t3000\tHorn\tone.eaf\ntier\tAda\t4000\t6250\tRing\tone.eaf\n",
        "tier\t1.500\t1500\t3.000\t3000\tHorn\ntier\t4.000\t4000\t6.250\t6250\tRing\n",
        "tier\t\t1.5\t3\t1.5\tHorn\ntier\t\t4\t6.25\t2.25\tRing\n",
    ],
    ids=range(11),
)
def test_tables_are_read_by_what_they_say_of_themselves(tmp_path, text):
    (tmp_path / "x.txt").write_text(text)
    events = read_events(tmp_path / "x.txt", tmp_path / "one.flac")
    assert [(e.label, e.start, e.end) for e in events] == [("Horn", 1.5, 3), ("Ring", 4, 6.25)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('Motif,Start,End,Remark\nHorn,1,2,"soft\nRing,3,4,loud\nHorn,5,6,a 12" disc\n', "line 2: a quote is opened"),
        ("Selection\tBegin Time (s)\tEnd Time (s)\tThema\tWho\n1\t1\t3\tHorn\tme\n", "Thema or Who"),
        ("1\t2\t3\t0.5\n", "columns"),
    ],
)
def test_tables_that_could_be_misread_are_refused(tmp_path, text, cause):
    (tmp_path / "x.txt").write_text(text)
    with pytest.raises(LeitmotifError, match=cause):
        read_events(tmp_path / "x.txt")


def test_a_pitch_track_is_unvoiced_where_it_is_unsure(tmp_path):
    rows = "".join(f"{n / 100},{220 + n},{0.9 if n < 3 else 0.1}\n" for n in range(5))
    (tmp_path / "x.csv").write_text(f"time,f0,periodicity\n{rows}")
    assert read_melody_table(tmp_path / "x.csv").hertz.tolist() == [220, 221, 222, 0, 0]
    (tmp_path / "x.csv").write_text(rows)
    with pytest.raises(LeitmotifError, match="third column"):
        read_melody_table(tmp_path / "x.csv")
