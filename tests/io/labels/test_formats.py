import jams
import numpy as np
import pytest

import leitmotif
from leitmotif import Event, LeitmotifError
from leitmotif.corpus.layout import read_corpus
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import EVENT_FORMATS, Labels
from support import tone, write_wav

READ_BACK = [name for name in EVENT_FORMATS if name != "webvtt"]
RAVEN = "Selection\tView\tChannel\tEnd Time (s)\tBegin Time (s)\tAnnotation\n"


def written(tmp_path, name, events):
    suffix, writer = EVENT_FORMATS[name]
    (tmp_path / f"x{suffix}").write_text(writer(Labels(events, "x.wav", 4000)), encoding="utf-8")
    return tmp_path / f"x{suffix}"


def spans(events):
    return [(event.label, event.start, event.end) for event in events]


@pytest.mark.parametrize("name", READ_BACK)
def test_any_label_reads_back_unchanged(tmp_path, name):
    labels = ["=1+1", "'=1", "-x", "@x", "'tis", "<script>", 'a;"b", c', "指環", "12", "#"]
    events = [Event(label, number * 401.5, number * 401.5 + 2.125, 0.5) for number, label in enumerate(labels)]
    assert spans(read_events(written(tmp_path, name, events).rename(tmp_path / "no-hint"))) == spans(events)
    assert read_events(written(tmp_path, name, [])) == []


@pytest.mark.parametrize(
    "text",
    [
        '10.0,5,2.5,"Ring, short"\n',
        'TIME,VALUE,DURATION,LABEL\n10.0,5,2.5,"Ring, short"\n',
        RAVEN + "1\tWaveform 1\t1\t12.5\t10\tRing, short\n1\tSpectrogram 1\t1\t12.5\t10\tRing, short\n",
        '#,Name,Start,End,Length\nM1,cue,0:01.000,,\nR1,"Ring, short",0:10.000,0:12.500,0:02.500\n',
        "x.wav\t10\t12.5\tRing, short\n",
        "tier\t\t00:00:10.000\t00:00:12.500\t00:00:02.500\tRing, short\n",
        "tier\tAB\t00:00:10.000\t10.0\t00:00:12.500\t12.5\t00:00:02.500\t2.5\tRing, short\n",
    ],
)
def test_files_as_other_programs_write_them(tmp_path, text):
    (tmp_path / "x").write_text(text)
    assert spans(read_events(tmp_path / "x")) == [("Ring, short", 10, 12.5)]


def test_reaper_times_in_measures_are_refused_by_name(tmp_path):
    (tmp_path / "x").write_text("#,Name,Start,End,Length\nR1,Schwert,5.1.00,6.1.00,1.0.00\n")
    with pytest.raises(LeitmotifError, match=r"line 2: '5\.1\.00' is a time in measures.*tempo map"):
        read_events(tmp_path / "x")


def test_a_dcase_file_of_several_recordings(cli, tmp_path):
    (tmp_path / "all.tsv").write_text("filename\tonset\toffset\tevent_label\na.wav\t1\t2\tRing\nb.wav\n")
    assert [len(read_events(tmp_path / "all.tsv", tmp_path / name)) for name in ("a.mp3", "b.mp3")] == [1, 0]
    cli("corpus", "convert", tmp_path / "all.tsv", "--out", tmp_path / "a.txt").refuses("a.wav, b.wav", "--only")
    assert cli("corpus", "convert", tmp_path / "all.tsv", "--out", tmp_path / "a.txt", "--only", "a.wav").code == 0
    assert (tmp_path / "a.txt").read_text() == "1.000000\t2.000000\tRing\n"
    cli("corpus", "convert", tmp_path / "a.txt", "--out", tmp_path / "all.tsv", "--format", "dcase").refuses(
        "never replaced"
    )


def test_a_real_elan_export(real_data):
    events = read_events(real_data / "carnatic/koti-janmani.sancaras.txt", group="sancara")
    assert (len(events), events[0]) == (164, Event("nnsnndm", 1.985, 5.238))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jams_agrees_with_the_jams_package(tmp_path):
    theirs = jams.load(str(written(tmp_path, "jams", [Event("Ring", 1, 2.5, 0.75)])), validate=True)
    assert [tuple(entry) for entry in theirs.search(namespace="tag_open")[0]] == [(1, 1.5, "Ring", 0.75)]
    theirs.annotations.append(
        jams.Annotation("segment_open", [{"time": 5, "duration": 1, "value": "A", "confidence": None}])
    )
    theirs.save(str(tmp_path / "theirs.jams"))
    assert read_events(tmp_path / "theirs.jams") == [Event("Ring", 1, 2.5, 0.75), Event("A", 5, 6)]


def test_webvtt_keeps_names_as_text(tmp_path):
    text = written(tmp_path, "webvtt", [Event("<b> --> &", 3599.9996, 3601.5)]).read_text()
    assert text == "WEBVTT\n\n01:00:00.000 --> 01:00:01.500\n&lt;b&gt; --&gt; &amp;\n"


@pytest.mark.parametrize("name", READ_BACK)
def test_a_flat_folder_takes_any_format(tmp_path, name):
    write_wav(tmp_path / "x.wav", tone(60, 3))
    written(tmp_path, name, [Event("Ring", 1, 2)])
    assert spans(read_corpus(tmp_path).recordings[0].instances) == [("Ring", 1, 2)]


def test_detect_writes_every_format_and_the_activity(cli, run, corpus, tmp_path):
    audio = corpus / "audio/P1/work1.flac"
    assert (
        cli("detect", audio, "--model", run, "--out", tmp_path, "--format", ",".join([*EVENT_FORMATS, "npz"])).code == 0
    )
    counts = {len(read_events(tmp_path / f"work1{EVENT_FORMATS[name][0]}")) for name in READ_BACK}
    assert counts == {len(leitmotif.load(run).detect(audio))}
    stored, activity = np.load(tmp_path / "work1.npz", allow_pickle=False), leitmotif.load(run).analyse(audio)
    np.testing.assert_array_equal(stored["scores"], activity.scores)
    assert (tuple(stored["labels"]), stored["rate"], stored["format_version"]) == (activity.labels, activity.rate, 1)
