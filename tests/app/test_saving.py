"""What the app writes into a folder. Nothing here is indexed."""

import errno
import shutil
from itertools import count

import av
import numpy as np
import pytest

from albums import HOSTILE, completed, digests, new_motif, undone, verdict
from leitmotif import Event, LeitmotifError
from leitmotif.app import journal
from leitmotif.app.album import Album
from leitmotif.app.edits import Conflict
from leitmotif.app.proposals import FINDS, SEARCH, ProposalStore
from leitmotif.app.training import write_lessons
from leitmotif.corpus.layout import read_corpus
from leitmotif.evaluation.axis import cover
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from support import AWKWARD, FORMATS, RATE, write_wav


@pytest.fixture
def folder(tmp_path):
    for name in ("a", "b", "cd 2/c"):
        write_wav(tmp_path / AWKWARD / f"{name}.wav", np.zeros(30 * 1000), 1000)
    return tmp_path / AWKWARD


def acted(folder, *edits):
    with (album := Album(folder)).claimed():
        for edit in edits:
            album.apply(edit)
    return album


def taught(folder, label, seconds=30):
    """As `train` reads the folder, a sign for each second: + for the motif, - for "not it", and . for neither."""
    corpus, edges = read_corpus(folder), np.arange(seconds + 1.0)
    assert not corpus.faults and not any(recording.missing for recording in corpus.recordings)

    def signs(recording):
        stated = cover([event for event in recording.instances if event.label == label], edges, [label])[:, 0]
        return "".join(
            np.where(stated, "+", np.where(cover(recording.doubts([label]), edges, [label])[:, 0], ".", "-"))
        )

    return {recording.name: signs(recording).rstrip(".") for recording in corpus.recordings}


REVIEWED = [new_motif("Sword"), verdict("a", "Sword", 2, 4), verdict("a", "Sword", 6, 9, right=False)]


def test_only_what_was_reviewed_is_taught(folder):
    audio = digests(folder, "*.wav")
    acted(folder, *REVIEWED, new_motif(HOSTILE), verdict("a", HOSTILE, 3, 7))
    assert taught(folder, "Sword") == {"a": "..++..---", "b": "", "cd 2/c": ""}
    assert taught(folder, HOSTILE) == {"a": "...++++", "b": "", "cd 2/c": ""}
    assert "\n\"'=" in (folder / "a.csv").read_text("utf-8") and digests(folder, "*.wav") == audio


def test_a_complete_track_teaches_only_the_motifs_that_it_was_complete_for(folder):
    later = [new_motif("Curse"), verdict("a", "Curse", 1, 2)]
    acted(folder, *REVIEWED, completed("b", "Sword", "Curse"), *later)
    assert (taught(folder, "Sword")["b"], taught(folder, "Curse")["b"]) == ("-" * 30, "")


def test_opening_a_folder_writes_no_labels(folder):
    acted(folder)
    assert {path.name for path in folder.iterdir()} == {"a.wav", "b.wav", "cd 2", ".leitmotif-app"}


def test_every_action_can_be_undone_after_a_restart(folder):
    renaming = {"motifs": [{"before": {"label": "Sword"}, "after": {"label": "Nothung", "meaning": "A blade"}}]}
    moving = verdict("a", "Nothung", 3, 5, before={"label": "Nothung", "start": 2, "end": 4, "right": True})
    acted(folder, *REVIEWED)
    before = digests(folder, "*.csv")
    acted(folder, *(edits := [renaming, moving, completed("b", "Nothung")]))
    assert taught(folder, "Nothung") == {"a": "...++.---", "b": "-" * 30, "cd 2/c": ""}
    album = acted(folder, *map(undone, reversed(edits)))
    assert digests(folder, "*.csv") == before and album.ledger.motifs[0].meaning == ""


@pytest.mark.parametrize(
    "stale",
    [
        verdict("a", "Sword", 2.1, 4, right=False, fresh=True),
        verdict("a", "Sword", 1, 2, before={"label": "Sword", "start": 6, "end": 9, "right": True}),
        verdict("a", "Gone", 1, 2),
        {"motifs": [{"before": {"label": "Sword", "meaning": "old"}, "after": {"label": "Sword", "meaning": "new"}}]},
        undone(new_motif("Sword")),
        {"decisions": [*verdict("b", "Sword", 1, 2)["decisions"], *verdict("a", "Sword", 2, 4)["decisions"]]},
    ],
)
def test_a_tab_that_is_behind_changes_nothing(folder, stale):
    album, before = acted(folder, *REVIEWED), digests(folder)
    with pytest.raises(Conflict):
        album.apply(stale)
    assert digests(folder) == before


@pytest.mark.parametrize("name", ["", "sword", "Why?", "*", "a\nb", "x" * 201])
def test_a_name_that_would_not_come_back_from_a_label_file_is_refused(folder, name):
    with pytest.raises(LeitmotifError, match="name"):
        acted(folder, new_motif("Sword"), new_motif(name))


class Kill(BaseException):
    pass


def failing_write(monkeypatch, number, error):
    calls, write = count(), journal.write_text

    def write_or_fail(path, text):
        if next(calls) == number:
            raise error
        write(path, text)

    monkeypatch.setattr(journal, "write_text", write_or_fail)


@pytest.mark.parametrize("writes", range(5))
def test_a_kill_between_two_files_leaves_an_action_whole_or_undone(folder, monkeypatch, writes):
    album = acted(folder, *REVIEWED, new_motif("Curse"), verdict("a", "Curse", 0, 1), verdict("b", "Sword", 1, 2))
    with monkeypatch.context() as patch, pytest.raises(Kill):
        failing_write(patch, writes, Kill())
        album.apply({"motifs": [{"before": {"label": "Sword"}, "after": {"label": "Nothung"}}]})
    name = "Nothung" if writes else "Sword"
    assert [motif.label for motif in acted(folder).ledger.own_motifs()] == [name, "Curse"]
    assert taught(folder, name) == {"a": "..++..---", "b": ".+", "cd 2/c": ""}


def test_a_full_disk_leaves_the_files_as_they_were(folder, monkeypatch):
    album, before = acted(folder, *REVIEWED), digests(folder)
    failing_write(monkeypatch, 3, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match="No space"):
        album.apply(verdict("b", "Sword", 1, 2))
    assert digests(folder) == before and not album.sheet(album.tracks[1]).decisions


def test_labels_of_an_editor_are_read_and_kept_up_in_their_own_format(folder):
    (folder / "a.txt").write_text(theirs := "2\t4\tSword\n5\t5\ta point\n10\t12\tSword?\n")
    album = acted(folder, verdict("a", "Sword", 20, 21), new_motif("Curse"), verdict("b", "Curse", 1, 2))
    assert [motif.label for motif in album.ledger.own_motifs()] == ["Curse", "Sword"] and not (
        folder / "a.csv"
    ).exists()
    assert (taught(folder, "Sword")["a"], taught(folder, "Curse")["a"]) == ("--++------..--------+---------", "")
    assert [path.read_text() for path in (album.home / "replaced").rglob("a.txt")] == [theirs]
    (folder / "a.txt").write_text("7\t8\tSword\n")
    album.apply(verdict("a", "Sword", 1, 2))
    assert read_events(folder / "a.txt") == [Event("Sword", 1, 2), Event("Sword", 7, 8)]


def test_a_corpus_of_performances_keeps_its_layout_and_its_doubts(tmp_path):
    for name in ("P1", "P2"):
        write_wav(tmp_path / f"audio/{name}/act.wav", np.zeros(30 * 1000), 1000)
    files = {
        "occurrences/act.csv": "Motif;StartMeasure;EndMeasure\nSword;2;3\n",
        "measures/P1/act.csv": "start;measure\n0;1\n30;16\n",
        "unsure/act.csv": "Motif;StartSec;EndSec\n*;8;12\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    acted(tmp_path, verdict("P1/act", "Sword", 9, 10))
    assert taught(tmp_path, "Sword", 14) == {"P1/act": "--++----.+..--", "P2/act": ""}
    assert len(read_events(tmp_path / "instances/P1/act.csv")) == 2


def test_a_file_that_holds_no_labels_is_named_and_never_replaced(folder):
    (folder / "b.txt").write_text("Nothung! Nothung! Neidliches Schwert!")
    album = acted(folder, *REVIEWED)
    with pytest.raises(LeitmotifError, match=r"b\.txt.*not saved"):
        album.apply(verdict("b", "Sword", 1, 2))
    assert "Neidliches" in (folder / "b.txt").read_text() and not (folder / "b.csv").exists()


@pytest.mark.parametrize(
    ("text", "cause"), [('{"format_version": 1, "tra', "cannot be read"), ('{"format_version": 2}', "upgrade")]
)
def test_a_damaged_or_newer_ledger_is_refused_and_kept(cli, folder, text, cause):
    (folder / "leitmotif.json").write_text(text)
    cli("app", folder, "--no-browser").refuses("leitmotif.json", cause)
    assert (folder / "leitmotif.json").read_text() == text


def test_a_folder_that_the_first_release_wrote_opens(folder):
    shutil.copytree(FORMATS / "app-v1", folder, dirs_exist_ok=True)
    album = acted(folder, verdict("b", "Sword", 1, 2))
    (motif,), track = album.ledger.motifs, album.tracks[0]
    assert (motif.label, motif.meaning, len(motif.motif.forms[0].source)) == ("Sword", "A blade", 4)
    decisions = [(own.start, own.right, own.semitones) for own in album.sheet(track).decisions]
    assert decisions == [(2, True, 3), (6, False, None)]
    assert taught(folder, "Sword") == {"a": "..++..---", "b": ".+", "cd 2/c": "-" * 30}
    (find,) = ProposalStore(album.home / FINDS, album.changes).best("Sword", track, [SEARCH])
    assert (find.start, find.end, find.score, find.semitones) == (12, 14, 0.8, -2)


def test_training_gets_the_reviewed_passages_with_their_labels_in_place(folder, tmp_path):
    write_wav(folder / "a.wav", np.repeat(np.arange(60) / 100, RATE))
    album = acted(folder, new_motif("Sword"), verdict("a", "Sword", 2, 4), verdict("a", "Sword", 40, 43, right=False))
    write_lessons(album.ledger, album.tracks, lessons := tmp_path / "lessons")
    assert taught(lessons, "Sword", 25) == {"0000": "..++............---"}
    seconds = np.rint(100 * read_audio(lessons / "0000.wav", RATE)[RATE // 2 :: RATE])
    assert seconds.tolist() == [*range(10), *range(34, 49)]


def test_tracks_stand_in_the_order_of_their_tags_and_bear_their_titles(tmp_path):
    for name, disc, number in (("a", "2/2", "1"), ("b", "1/2", "10"), ("c", "1/2", "2/12")):
        with av.open(str(tmp_path / f"{name}.flac"), "w") as container:
            container.metadata.update(track=number, disc=disc, title=f"Scene {name}")
            frame = av.AudioFrame.from_ndarray(np.zeros((1, 4608), np.int16), format="s16", layout="mono")
            frame.sample_rate, stream = RATE, container.add_stream("flac", rate=RATE, layout="mono")
            container.mux([*stream.encode(frame), *stream.encode(None)])
    for name in ("10", "9"):
        write_wav(tmp_path / f"extras/{name}.wav", np.zeros(9))
    assert [track.title for track in Album(tmp_path).tracks] == ["Scene c", "Scene b", "Scene a", "9", "10"]
