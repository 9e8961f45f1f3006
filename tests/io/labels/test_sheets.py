"""Tables as people keep them: read by what they say of themselves, or refused for that cause."""

from pathlib import Path

import numpy as np
import pytest

from leitmotif.core.errors import LeitmotifError
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.melodies import read_melody_table

RAVEN = "Selection\tBegin Time (s)\tEnd Time (s)\tBegin File\tFile Offset (s)\tAnnotation"
FLUCH = [("Fluch", 3, 7.5)]


@pytest.fixture
def sheet(tmp_path):
    def saved(text):
        (path := tmp_path / "x.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return saved


def spans(path, **options):
    return [(event.label, event.start, event.end) for event in read_events(path, **options)]


def frames(header, *runs):
    cells = [run for run in runs for _ in range(20)]
    return "|".join([header, *(f"{number / 100},{own}" for number, own in enumerate(cells))])


@pytest.mark.parametrize(
    "text",
    [
        "Quelle,Motif,Start,End|one.flac,Erda,20,22|two.flac,Fluch,3,7.5",
        "Audio file name,Motif,Start,End|one,Erda,20,22|two,Fluch,3,7.5",
        "Performance,Motif,Start,End|one,Erda,1,2|,Erda,9,12|two,Fluch,3,7.5",
        "Name,Theme,Start,End|one.mp3,Erda,1,2|two.mp3,Fluch,3,7.5",
        f"{RAVEN}|1\t1\t2\tone.wav\t1\tErda|2\t63\t67.5\ttwo.wav\t3\tFluch",
        "tier\t\t1.0\t2.0\tErda\tone.eaf|tier\t\t3.0\t7.5\tFluch\ttwo.eaf",
    ],
)
def test_each_recording_gets_its_own_rows(sheet, text):
    assert spans(sheet(text), audio=Path("two.wav")) == FLUCH
    with pytest.raises(LeitmotifError, match="holds the recordings"):
        spans(sheet(text))


def test_acts_that_follow_each_other_are_one_recording(sheet):
    assert spans(sheet("Act,Motif,Start,End|1,Fluch,3,7.5|2,Erda,90,95")) == [*FLUCH, ("Erda", 90, 95)]


@pytest.mark.parametrize(
    "text",
    [
        'Motif,"Act, scene",Start,End,Bar|Fluch,1,3,7.5,117',
        "Leitmotiv;Beginn (mm:ss);Ende (mm:ss)|Fluch;0:03;0:07,5",
        "label,start_time_s,end_time_s,confidence|Fluch,3,7.5,high",
        "tmin\ttier\ttext\ttmax|3\tmotifs\tFluch\t7.5",
        'Motif,Start (ms),End (ms)|Fluch,"3,000","7,500"',
        "Times in ms|Motif,Start,End|Fluch,3000,7500",
        "Motif,Start,End,Length (ms)||Fluch,3,7.5,4500",
        "Name\tStart\tDuration\tTime Format|Fluch\t144000\t216000\t48000 Hz",
        "tier\t07\t3.0\t7.5\tFluch",
        "tier\t07\t3.0\t7.5\t4.5\tFluch",
        "tier\t\t3000\t7500\tFluch",
    ],
)
def test_headings_and_units(sheet, text, caplog):
    assert spans(sheet(text)) == FLUCH
    assert not caplog.text


def test_whole_seconds_among_elans_decimals_are_seconds(sheet):
    assert spans(sheet("t\t\t3\t7.5\tFluch|t\t\t10\t400\tErda")) == [*FLUCH, ("Erda", 10, 400)]


def test_percentages_are_scores_and_huge_whole_times_are_doubted(sheet, caplog):
    assert read_events(sheet("Motif,Start,End,Confidence|Fluch,3000,7500,40%"))[0].score == 0.4
    assert "look like milliseconds" in caplog.text


def test_subtotals_means_and_the_grand_total_are_left_out(sheet, caplog):
    first, second = "a,X,1,2|a,Y,3,6|a,Subtotal,4,8|a,Mean,2,4", "b,X,2,3|b,Y,5,9|b,Subtotal,7,12"
    path = sheet(f"File,Motif,Start,End|{first}|{second}|,Total,11,20|,Total,,")
    assert spans(path, group="b") == [("X", 2, 3), ("Y", 5, 9)]
    assert caplog.text.count("is left out") == 5
    assert len(spans(sheet("Motif,Start,End|X,1,2|Y,3,6|Sum,7,9"))) == 3


def test_unnamed_regions_are_not_taken_for_totals(sheet):
    assert len(spans(sheet("TIME,DURATION,LABEL|1,1,|2,1,|3,2,|9,1,"))) == 4


def test_ravens_joined_tables_keep_every_selection(sheet):
    head = "Selection\tBegin Time (s)\tEnd Time (s)\tAnnotation"
    assert spans(sheet(f"{head}|1\t3\t7.5\tFluch|{head}|1\t9\t10\tErda")) == [*FLUCH, ("Erda", 9, 10)]


def jams(*annotators):
    data = '"namespace": "tag_open", "data": [{"time": 3, "duration": 4.5, "value": "Fluch"}]'
    entries = (f'{{{data}, "annotation_metadata": {{"annotator": {{"name": "{name}"}}}}}}' for name in annotators)
    return f'{{"annotations": [{",".join(entries)}]}}'


def layers(*models):
    point = '<point frame="30" duration="45" label="Fluch"/>'
    data = (f'<model id="{n}" sampleRate="10" type="sparse" dataset="d{n}"/><dataset id="d{n}">{point}' for n in models)
    named = (f'<layer name="Regions" model="{n}"/>' for n in models)
    return f"<sv>{'</dataset>'.join(data)}</dataset>{''.join(named)}</sv>"


@pytest.mark.parametrize(("text", "group"), [(jams("A", "B"), "B"), (layers(1, 2), "Regions 2")])
def test_annotators_and_layers_of_one_name_stay_apart(sheet, text, group):
    assert spans(sheet(text), group=group) == FLUCH


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_events, "Motif,Start,End,Motif,Start,End|X,1,2,X,2,3", "side by side"),
        (read_events, "1,3,7.5,Fluch|2,9,12,Erda", "number the rows"),
        (read_events, "Name\tStart\tDuration\tTime Format|X\t1:02\t0:03\t25 fps", "25 fps"),
        (read_melody_table, "take,onset,offset,midi|a.wav,0,1,60|b.wav,0,1,62", "notes of a.wav, b.wav"),
        (read_melody_table, "start,end,pitch|0,960,60|960,1440,62", "ticks"),
        (read_melody_table, "0.5,64,0.4|1,67,0.4", "MIDI notes"),
        (read_melody_table, frames("time,pitch", 64, 67), "MIDI notes"),
        (read_melody_table, frames("", "330,0.8") + "|5,330,0.8", "rows are frames"),
    ],
)
def test_what_is_unclear_is_refused_for_its_cause(sheet, read, text, cause):
    with pytest.raises(LeitmotifError, match=cause):
        read(sheet(text))


@pytest.mark.parametrize(
    "text",
    [
        "onset,offset,pitch|0,0.5,73.42|1,1.5,110",
        "0\t0.5\t73.42|1\t1.5\t110|2\t2.5\t220",
        "0,73.42,0.5,0.8,|1,110,0.5,0.7,",
        "TIME,VALUE,DURATION,LEVEL,LABEL|0,73.42,0.5,0.8,|1,110,0.5,0.7,",
        "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend|0,0.5,38,80,1,1,0|1,1.5,45,80,1",
        "track,start,end,pitch|left,0,0.5,38|right,1,1.5,45|left,2,3,40",
    ],
)
def test_note_lists_of_other_programs(sheet, text):
    notes = read_melody_table(sheet(text))
    np.testing.assert_allclose([notes.ends[:2], notes.pitches[:2]], [[0.5, 1.5], [38, 45]], atol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        frames("timestamp,pitch_hz,confidence,voiced", "330,0.9,true", "500,0.5,false"),
        frames("time,f0,voiced_flag,voiced_prob", "330,True,0.1", "500,False,0.1"),
        frames("time,f0,voicing_probability", "330,0.9", "500,0.01"),
        frames("time,frequency,confidence", "330,90", "500,4"),
        frames("time,frequency", "330", "NA"),
    ],
)
def test_only_what_is_voiced_is_sung(sheet, text):
    assert set(read_melody_table(sheet(text)).hertz.round()) == {0, 330}
