import json
import shutil
import socket

import numpy as np
import pytest

from albums import digests, new_motif, running_app, undone, verdict
from browsing import eventually
from leitmotif import Event
from leitmotif.app import searching, training
from leitmotif.app.routes import MAX_UPLOAD_MB
from leitmotif.io.audio.decoding import read_audio, stream_stereo
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.scores.typed import typed_notes
from leitmotif.report.saved import DATA
from support import RATE, THEME, at, midi_file, played, tone, write_wav


@pytest.fixture
def app(music):
    with running_app(music) as client:
        yield client


def found(client, least=0.5):
    """Once the search is done: (track's number, start, score) of each find."""
    tracks = eventually(client.settled)["tracks"]
    return [(n, round(row[1]), row[3]) for n, track in enumerate(tracks) for row in track["finds"] if row[3] >= least]


def test_only_its_own_page_is_answered(app, music):
    audio, home = f"/tracks/{app.studio.album.tracks[0].id}/audio", f"http://127.0.0.1:{app.port}"
    strangers = [
        {"cookie": False},
        {"headers": {"Cookie": f"leitmotif-{app.port}={app.token[:-1]}"}},
        {"headers": {"Host": f"music.example:{app.port}"}},
        {"headers": {"Origin": "http://music.example"}},
        {"headers": {"Origin": "null"}},
        {"headers": {"Origin": f"http://127.0.0.1:{app.port + 1}"}},
        {"headers": {"Sec-Fetch-Site": "same-site"}},
    ]
    for path, body in (
        ("/", None),
        ("/?token=%C3%BC", None),
        ("/news", None),
        (audio, None),
        ("/edit", new_motif("A")),
    ):
        assert [app.ask(path, body, **stranger).status for stranger in strangers] == [403] * len(strangers)
    assert app.ask(f"/?token={app.token}", headers={"Host": "music.example"}).status == 403
    assert not (music / "leitmotif.json").exists() and app.listener.getsockname()[0] == "127.0.0.1"
    welcome = app.ask(f"/?token={app.token}", cookie=False)
    assert welcome.status == 200 and f"{app.token}; Path=/; HttpOnly; SameSite=Strict" in welcome.headers["Set-Cookie"]
    assert app.ask("/edit", new_motif("A"), {"Origin": home, "Sec-Fetch-Site": "same-origin"}).status == 200
    part = app.ask(audio, headers={"Range": "bytes=8-11"})
    assert (part.status, part.body) == (206, b"WAVE")


def test_no_file_outside_the_folder_is_served(music, tmp_path):
    outside = write_wav(tmp_path / "private.wav", tone(60, 1))
    (music / "link.wav").symlink_to(outside)
    with running_app(music) as app:
        data = json.loads(DATA.search(app.ask("/").body.decode())[1])
        assert [track["name"] for track in data["tracks"]] == ["1 Dawn", "2 Dusk"] and "link.wav" in data["leftOut"][0]
        assert app.ask("/share", {"out": str(tmp_path / "out"), "audio": False, "unreviewed": True}).status == 200
        assert eventually(lambda: app.ask("/shared/index.html").status == 200)
        (music / "1 Dawn.wav").unlink()
        (music / "1 Dawn.wav").symlink_to(outside)
        paths = ["/../private.wav", "/shared/../private.wav", "/shared/%2e%2e/private.wav", f"/shared/{outside}"]
        paths += [
            "/tracks/..%2Fprivate.wav/audio",
            "/leitmotif.json",
            "/model.onnx",
            "/" + data["tracks"][0]["audioUrl"],
        ]
        assert [app.ask(path).status for path in paths] == [404] * len(paths)


def test_a_bad_request_or_file_gets_a_message_and_changes_nothing(app, music):
    hear = f"/tracks/{app.studio.album.tracks[0].id}/hear"
    for path, body, words in [
        ("/edit", b"{", "not JSON"),
        ("/edit", [], "expected an object"),
        ("/edit", verdict("1 Dawn", "A", 3, 2), "end after it starts"),
        ("/edit", verdict("1 Dawn", "A", 0, float("nan")), "must be a number"),
        ("/edit", verdict("nowhere", "A", 1, 2), "no such track"),
        ("/edit", new_motif("A", notes="C4 D4", seek_notes=True), "needs 3 notes"),
        ("/edit", new_motif("A", clip="../../1 Dawn.wav"), "not the name of a clip"),
        (
            "/edit",
            {"settings": [{"before": {"ring": ""}, "after": {"ring": "score", "score": str(music)}}]},
            "no score",
        ),
        ("/typed", {"notes": "G4 H4"}, "'H4' is not a note"),
        (hear, {"start": 100, "end": 103}, "Fewer than 3 notes"),
        (hear, {"start": 0, "end": 31}, "30 s"),
        ("/upload?name=tune.mp3", b"no sound", "tune.mp3: "),
        ("/upload?name=../tune.mid", b"", "tune.mid: the file is empty"),
        ("/upload?name=tune.sib", b"\x0fSIBELIUS", "MusicXML"),
        ("/share", {"out": str(music / "out"), "audio": True, "unreviewed": True}, "among the recordings"),
        ("/train", {}, "Accept a few matches"),
    ]:
        answer = app.ask(path, body)
        assert answer.status == 400 and words in answer.json()["error"], (path, answer)
    too_large = app.ask("/upload", b"", {"Content-Length": str((MAX_UPLOAD_MB << 20) + 1)})
    assert too_large.status == 413 and f"{MAX_UPLOAD_MB} MB" in too_large.json()["error"]
    assert len(digests(music)) == 3  # the tracks and the lock


def test_a_score_and_a_clip_give_their_notes(app, tmp_path):
    score = midi_file(tmp_path / "x.mid", [(67, 0.5), (67, 0.5), (67, 0.5), (63, 2), (70, 1)])
    notes = app.ask("/upload?name=x.mid", score.read_bytes()).json()
    assert (notes["notes"], notes["tempo"]) == ("G4:0.5 G4:0.5 G4:0.5 Eb4:2 Bb4", 120)
    clip = write_wav(tmp_path / "x.wav", read_audio(app.studio.album.tracks[0].audio, RATE)[2 * RATE : 6 * RATE])
    heard = app.ask("/upload?name=x.wav", clip.read_bytes()).json()
    assert (
        heard["clip"] and np.isin(typed_notes(THEME).pitches, [step["pitch"] for step in heard["steps"]]).mean() >= 0.7
    )
    app.ask("/edit", new_motif("Call", clip=heard["clip"]))
    assert [find[:2] for find in found(app)] == [(0, 2), (0, 10), (1, 7)]


def test_a_review_changes_the_scores_and_no_search_changes_a_review(music):
    def score_after(edit):
        """Of the statement in the second track."""
        assert app.ask("/edit", edit).status == 200
        return max((score for track, start, score in found(app, 0) if (track, start) == (1, 7)), default=0)

    shutil.copy(music / "2 Dusk.aiff", music / "Encore.aiff")
    with running_app(music) as app:
        by_wrong_notes = score_after(new_motif("Call", notes="G4:0.5 C5:1.5 F5:0.5 C#5", seek_notes=True))
        with_an_example = score_after(verdict("1 Dawn", "Call", 2, 6))
        with_its_twin_rejected = score_after(rejection := verdict("Encore", "Call", 7, 11, right=False))
        assert by_wrong_notes < with_an_example > with_its_twin_rejected
        assert score_after(undone(rejection)) == with_an_example
    assert [read_events(path) for path in sorted(music.glob("*.csv"))] == [[Event("Call", 2, 6)], [], []]


def test_a_statement_across_a_join_is_found_and_a_restart_seeks_nothing_again(tmp_path, monkeypatch):
    whole = read_audio(played(tmp_path / "whole.wav", [at(5, THEME)], seconds=14, others=0.3), RATE)
    for name, samples in (("01", whole[: 7 * RATE]), ("02", whole[7 * RATE :])):
        write_wav(tmp_path / f"cd/{name}.wav", samples)
    with running_app(tmp_path / "cd") as app:
        app.ask("/edit", new_motif("Call", notes=THEME, seek_notes=True))
        first = found(app)
    assert [find[:2] for find in first] == [(0, 5), (1, 0)] and first[0][2] == first[1][2]
    monkeypatch.setattr(searching.Searcher, "_matches", lambda *_: 1 / 0)
    with running_app(tmp_path / "cd") as app:
        assert found(app) == first and not app.settled()["status"]["unsought"]
        app.ask("/edit", new_motif("Other", notes=THEME, seek_notes=True))
        assert "ZeroDivisionError" in eventually(app.settled)["status"]["unsought"]["Other"]


def test_a_copy_for_the_browser_keeps_both_channels_and_the_time(tmp_path):
    left = np.concatenate([np.zeros(RATE), tone(60, 1)])
    write_wav(tmp_path / "cd/x.aiff", np.column_stack([left, np.zeros_like(left)]))
    with running_app(tmp_path / "cd") as app:
        (tmp_path / "x.mp3").write_bytes(app.ask(f"/tracks/{app.studio.album.tracks[0].id}/audio").body)
    samples = np.abs(np.concatenate(list(stream_stereo(tmp_path / "x.mp3", RATE))))
    assert np.argmax(samples[:, 0] > 0.05) / RATE == pytest.approx(1, abs=0.01) and samples[:, 1].max() < 0.01


def test_training_says_what_it_lacks_and_can_be_stopped(app, music, monkeypatch):
    for edit in (new_motif("Call"), verdict("1 Dawn", "Call", 2, 6)):
        app.ask("/edit", edit)
    assert "Reject a wrong match" in app.ask("/train", {}).json()["error"]
    app.ask("/edit", verdict("2 Dusk", "Call", 1, 4, right=False))
    assert [app.ask("/train", {}).status for _ in range(2)] == [200, 400]
    eventually(lambda: app.studio.tasks["training"].text == "Starting")
    app.ask("/stop/training", {})
    eventually(lambda: app.studio.tasks["training"].state == "stopped")
    assert not list(app.studio.album.home.glob("[tm]*"))
    monkeypatch.setattr(training, "TRAINING_MODULES", ["no_such_module"])
    assert '"canTrain":false' in app.ask("/").body.decode()


def test_the_command_refuses_what_it_cannot_open(cli, app, music, tmp_path):
    cli("app", tmp_path / "nowhere").refuses("nowhere", "no such folder")
    cli("app", music / "1 Dawn.wav").refuses("1 Dawn.wav", "is a file")
    (tmp_path / "empty").mkdir()
    cli("app", tmp_path / "empty").refuses("empty", "no audio files")
    cli("app", music, "--no-browser").refuses("already open")
    cli("app", music, "--port", 70000).refuses("65535")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cli("app", music, "--port", port := taken.getsockname()[1]).refuses(f"port {port}", "choose another")
