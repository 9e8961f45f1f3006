"""The Ring from its notes: their download, and the commands that find the place in them. The acts are generated."""

import csv
import io
import json
import re
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest

import leitmotif
from leitmotif.core.events import Event
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes
from leitmotif.corpus import remote
from leitmotif.corpus.generated.improvise import improvise
from leitmotif.corpus.generated.synth import INSTRUMENTS, synthesise
from leitmotif.corpus.ring import ACTS, MEASURE_FOLDER, NOTE_FOLDER, dataset_name
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import format_measures, format_occurrences, read_events
from leitmotif.io.scores.catalogues import read_catalogue, ring_catalogue
from support import RATE, write_wav

SECONDS, SLOWER = 90, 1.15
GRID = MeasureGrid(np.arange(0.0, SECONDS + 1, 2), np.arange(1.0, SECONDS / 2 + 2))
LABELS = [Event("Ring", 6, 8), Event("Schwert", 13, 14.5), Event("Ring", 31, 33)]
"""In measures: 10 to 14 s, 24 to 27 s, and 60 to 64 s."""
CURSE_AT = 36


def curse(start):
    (notes,) = (m.forms[1].source.transposed(26) for m in read_catalogue(ring_catalogue()) if m.label == "Fluch")
    return Notes(notes.starts + start, notes.ends + start, notes.pitches, notes.loudness)


def act_notes(act):
    music = Notes.joined(improvise(np.random.default_rng(ACTS.index(act)), SECONDS).values())
    if act != "B-2":
        return music
    under = (music.ends > CURSE_AT) & (music.starts < curse(CURSE_AT).duration) & (music.pitches > 62)
    return Notes.joined([music.select(~under), curse(CURSE_AT)])


def performed(notes, start, end):
    """Those seconds of the notes, played somewhat slower."""
    own = notes.select((notes.ends > start) & (notes.starts < end))
    moved = Notes((own.starts - start).clip(0) * SLOWER, (own.ends - start) * SLOWER, own.pitches, own.loudness)
    return 0.15 * synthesise(moved, INSTRUMENTS["strings"], round((end - start) * SLOWER * RATE), RATE)


def tables():
    for act in ACTS:
        notes, name = act_notes(act), dataset_name(act, "P-Kr")
        rows = (
            f"{s:.2f};{e:.2f};{p:.0f};{p % 12:.0f}\n"
            for s, e, p in zip(notes.starts, notes.ends, notes.pitches, strict=True)
        )
        yield f"{NOTE_FOLDER}/{name}.csv", "start;end;pitch;pitchclass\n" + "".join(rows)
        yield f"{MEASURE_FOLDER}/{name}.csv", format_measures(GRID.seconds, GRID.measures)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


ANNOTATIONS = zipped((f"Leitmotifs/Occurrences/{act}.csv", format_occurrences(LABELS)) for act in ACTS)


class Zenodo(BaseHTTPRequestHandler):
    def do_GET(self):
        server, headers, status = self.server, {}, 200
        body, wanted = server.archive, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        server.requests += 1
        if server.requests in server.busy:
            body, status, headers = b"", 429, {"Retry-After": "7"}
        elif self.path == "/record":
            entry = {"key": "ring.zip", "size": len(body), "checksum": "md5:0", "links": {"self": f"{server.url}/file"}}
            body = json.dumps({"files": [entry]}).encode()
        elif wanted and server.ranges:
            headers, status = {"Content-Range": f"bytes {wanted[1]}-{wanted[2]}/{len(body)}"}, 206
            body = body[int(wanted[1]) : int(wanted[2]) + 1]
            server.sent += len(body)
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: server.cut.get(server.requests, None if server.ranges else 1000)])

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def archive():
    audio = ("Ring/01_RawData/audio_wav/x.wav", np.random.default_rng(0).bytes(4 << 20))
    return zipped([*((f"Ring/{name}", text) for name, text in tables()), audio])


@pytest.fixture
def zenodo(monkeypatch, archive, cli, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Zenodo) as server:
        vars(server).update(archive=archive, requests=0, sent=0, busy=(), cut={}, ranges=True, waits=[])
        monkeypatch.setattr(remote, "time", SimpleNamespace(sleep=server.waits.append))
        server.url = f"http://127.0.0.1:{server.server_port}"
        words = [
            "corpus",
            "download",
            "ring",
            "--notes",
            "--out",
            tmp_path / "ring",
            "--record",
            f"{server.url}/record",
        ]
        server.download = lambda *more: cli(*words, *more)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_only_the_notes_are_fetched_within_the_rate_limit_and_only_once(zenodo, tmp_path):
    zenodo.busy, zenodo.cut = (1, 5), {9: 10}
    zenodo.download().refuses("again to resume")
    assert "put their zip archive in" in zenodo.download().out and zenodo.waits == [7, 7]
    assert all((tmp_path / "ring" / name).read_text() == text for name, text in tables())
    assert zenodo.requests < 40 and zenodo.sent < len(zenodo.archive) * 0.6 and not list(tmp_path.rglob("*.wav"))
    (tmp_path / "labels.zip").write_bytes(ANNOTATIONS)
    zenodo.requests, zenodo.busy = 100, ()
    assert "It is ready" in zenodo.download("--annotations", tmp_path / "labels.zip").out and zenodo.requests == 102


def test_a_server_that_sends_no_ranges_or_stays_busy_gets_advice(zenodo, tmp_path):
    zenodo.ranges = False
    zenodo.download().refuses("only the whole archive", "leave out --notes")
    zenodo.busy = range(100)
    zenodo.download().refuses("too many requests", "again later")
    (tmp_path / "other.zip").write_bytes(zipped([("a.txt", "")]))
    zenodo.download("--annotations", tmp_path / "other.zip").refuses("other.zip", "holds no Occurrences")


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """With the annotations as their archive."""
    root = tmp_path_factory.mktemp("ring")
    for name, text in tables():
        write_text(root / name, text)
    (root / "as downloaded.zip").write_bytes(ANNOTATIONS)
    return root


def starts(events):
    return [(event.label, pytest.approx(event.start, abs=0.3)) for event in events]


def test_tracks_are_placed_in_the_notes_and_other_music_is_left_out(cli, ring, tmp_path):
    write_wav(tmp_path / "cd/a.wav", np.append(performed(act_notes("C-3"), 4, 30), performed(act_notes("C-3"), 56, 72)))
    write_wav(tmp_path / "cd/b.wav", performed(Notes.joined(improvise(np.random.default_rng(99), 40).values()), 0, 40))
    result = cli("transfer", tmp_path / "cd", "--reference", ring, "--out", tmp_path / "out")
    assert re.search(r"act 3 \(measures 3 to 1[56]\), then Siegfried, act 3 \(measures 29 to 36\)", result.out)
    assert "b.wav: other music" in result.out
    due = [("Ring", 6 * SLOWER), ("Schwert", 20 * SLOWER), ("Ring", 30 * SLOWER)]
    assert starts(read_events(tmp_path / "out/a.csv")) == due


def test_notes_with_no_labels_still_give_the_measures(cli, tmp_path):
    for name, text in tables():
        write_text(tmp_path / "ring" / name, text)
    audio = write_wav(tmp_path / "x.wav", performed(act_notes("A"), 20, 40))
    result = cli("transfer", audio, "--reference", tmp_path / "ring", "--out", tmp_path)
    assert "labels are missing" in result.err and "Das Rheingold (measures 11 to 20)" in result.out


def test_each_event_says_whether_it_is_a_label_in_the_score_or_in_the_sound(cli, ring, tmp_path):
    quoted = Notes.joined([*improvise(np.random.default_rng(98), 30).values()])
    quoted = Notes.joined([quoted.select(quoted.pitches < 60), curse(8).transposed(-7)])
    audio = write_wav(tmp_path / "x.wav", np.append(performed(act_notes("B-2"), 20, 56), performed(quoted, 0, 30)))
    assert cli("detect", audio, "--model", "ring", "--reference", ring, "--out", tmp_path, "--report").code == 0
    with (tmp_path / "x.csv").open(encoding="utf-8") as file:
        rows = [
            (row["Motif"], round(float(row["StartSec"]) / SLOWER), row["Source"])
            for row in csv.DictReader(file, delimiter=";")
        ]
    assert {("Schwert", 4, "label"), ("Fluch", 16, "score"), ("Fluch", 44, "sound")} <= set(rows)
    assert all((source == "sound") == (start >= 34) for _, start, source in rows)
    assert [event.label for event in read_events(tmp_path / "x.csv")] == [label for label, *_ in rows]
    narrowed = leitmotif.load("ring", reference=ring, motifs=["Curse"]).detect(audio)
    assert [(event.label, event.source) for event in narrowed] == [("Fluch", "score"), ("Fluch", "sound")]
    cli("detect", audio, "--reference", ring, "--out", tmp_path).refuses("only a catalogue")


def followed(model, samples, block):
    """Each change, and the seconds that had been pushed when it came."""
    stream = model.stream(RATE)
    changes = [
        (c, (at + block) / RATE) for at in range(0, len(samples), block) for c in stream.push(samples[at : at + block])
    ]
    return changes + [(change, len(samples) / RATE) for change in stream.close()]


def test_a_stream_announces_motifs_as_they_start_and_recovers_from_a_pause_and_a_jump(ring):
    noise = 0.05 * np.random.default_rng(0).normal(size=6 * RATE)
    parts = [
        performed(act_notes("B-2"), 11, 31),
        noise,
        performed(act_notes("B-2"), 31, 50),
        performed(act_notes("D-1"), 44, 68),
    ]
    model, samples = leitmotif.load("ring", reference=ring, motifs=["Ring", "Schwert", "Fluch"]), np.concatenate(parts)
    changes = followed(model, samples, RATE // 20)
    announced = [(change.label, pytest.approx(when, abs=0.5)) for change, when in changes if change.kind == "start"]
    due = [("Schwert", 13 * SLOWER), ("Fluch", 25 * SLOWER + 6), ("Ring", 55 * SLOWER + 6)]
    assert announced == due
    assert [c.place.work for c, _ in changes if c.kind == "start"] == ["B-2", "B-2", "D-1"]
    assert [c.event.source for c, _ in changes if c.kind == "end"] == ["label", "score", "label"]
    assert (changes[-1][0].place.title, changes[-1][0].place.measure) in [
        ("Götterdämmerung, act 1", n) for n in (34, 35)
    ]
    short = samples[: 20 * RATE]
    assert [c for c, _ in followed(model, short, 777)] == [c for c, _ in followed(model, short, 5 * RATE)]


def test_listen_takes_a_microphone_and_gives_act_and_measure(cli, ring, monkeypatch):
    from leitmotif.io.audio import microphone

    class InputStream:
        def __init__(self, rate, size, device, channels, dtype, callback):
            samples = performed(act_notes("B-1"), 12, 30).astype(dtype)[:, None]
            for first in range(0, len(samples), size):
                callback(samples[first : first + size], size, None, SimpleNamespace(input_overflow=False))

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

    def query_devices(device=None, kind=None):
        if device == "nowhere":
            raise ValueError("No input device matching 'nowhere'")
        own = {"name": "Built-in", "default_samplerate": RATE, "max_input_channels": 1}
        return own if kind else [own]

    device = SimpleNamespace(
        InputStream=InputStream, query_devices=query_devices, PortAudioError=OSError, __spec__=True
    )
    monkeypatch.setitem(sys.modules, "sounddevice", device)
    monkeypatch.setattr(microphone, "SILENCE_SECONDS", 0.01)
    words = ["listen", "--model", "ring", "--reference", ring, "--microphone"]
    result = cli(*words)
    assert "Die Walküre, act 1, measure 10" in result.out and "start  Schwert (Sword)" in result.out
    result.refuses("stopped sending")
    (start,) = (
        own
        for own in map(json.loads, cli(*words, "--json").out.splitlines())
        if own.get("motif") == "Schwert" and own["kind"] == "start"
    )
    assert (start["work"], start["measure"], start["source"]) == ("B-1", 13, "label")
    cli(*words, "nowhere").refuses("cannot be opened", "choose from 0 (Built-in)")


def test_every_motif_says_what_it_means_and_where_it_is_first_heard():
    for motif in read_catalogue(ring_catalogue()):
        assert motif.meaning.count(". ") == 1 and re.search(
            "Rheingold|Walküre|Siegfried|Götterdämmerung", motif.meaning
        )


@pytest.mark.parametrize("performance", ["chicago2004", "edison1921"])
@pytest.mark.slow
def test_the_real_rides_get_the_musicologists_labels_from_the_notes(real_data, performance):
    truth = read_events(real_data / f"ride/instances/{performance}/B-3.csv")
    model = leitmotif.load("ring", reference=real_data / "ring")
    events = [e for e in model.detect(real_data / f"ride/audio/{performance}/B-3.ogg") if e.start < truth[-1].end]
    ours, theirs = ({n for e in own if e.label == "Ritt" for n in range(*e.frames(10))} for own in (events, truth))
    assert 2 * len(ours & theirs) / (len(ours) + len(theirs)) >= 0.85
    assert {event.label for event in events} == {"Ritt", "Walkueren"}
