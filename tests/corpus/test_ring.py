import hashlib
import io
import json
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import leitmotif
from leitmotif.corpus.ring import ACTS, DATASET_IDS, MOTIF_IDS, performance_of, read_ring
from leitmotif.corpus.splits import choose_split
from support import TINY, tone, write_wav

PUBLIC = ("P-Fu", "P-Ke", "P-Kr")


def build_ring(root, performances):
    """The published names and layout, with four seconds of tones for an act."""
    labels, dataset = root / "annotations", root / "WagnerRing_Public"
    (labels / "Occurrences").mkdir(parents=True)
    (dataset / "02_Annotations/ann_audio_measure").mkdir(parents=True)
    for number, act in enumerate(ACTS):
        first, second = (list(MOTIF_IDS)[(2 * number + step) % 20] for step in range(2))
        (labels / f"Occurrences/{act}.csv").write_text(
            f"Motif;StartMeasure;EndMeasure\n{second};3;3.999\n{first};1;1.999\n"
        )
        for index, performance in enumerate(performances):
            name = f"Wagner_WWV086{act}_{DATASET_IDS[performance]}"
            rate = 22050 if performance in PUBLIC else 44100
            notes = [tone(pitch + index / 100, 1, rate) for pitch in (50 + 2 * number, 45, 51 + 2 * number, 45)]
            write_wav(dataset / f"01_RawData/audio_wav/{name}.wav", np.concatenate(notes)[:, None].repeat(2, 1), rate)
            (dataset / f"02_Annotations/ann_audio_measure/{name}.csv").write_text(
                "start;measure\n0;0.888\n0.1;1\n3.6;4.5\n"
            )
            folder = labels / "Instances" / f"Wagner_Ring{DATASET_IDS[performance][:-4]}_XY2009"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{act}.csv").write_text(f"Motif;StartSec;EndSec\n{second};2.1;3.099\n{first};0.1;1.099\n")
    return root


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    root = build_ring(tmp_path_factory.mktemp("ring"), list(DATASET_IDS))
    yield root
    shutil.rmtree(root)


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    return build_ring(tmp_path_factory.mktemp("public"), PUBLIC)


@pytest.mark.parametrize(
    ("name", "performance"),
    [
        ("Wagner_RingBarenboimKupfer_WC2009", "P-Ba"),
        ("Wagner_RingBoehm_DECCA2008", "P-Bh"),
        ("Wagner_RingBo\u0308hm_DECCA2008", "P-Bh"),
        ("Wagner_RingFurtwaengler_EMI2011", "P-Fu"),
        ("Wagner_RingKeilberthFurtwaengler_ZYX2012", "P-Ke"),
        ("Wagner_RingNeuhold_MEMBRAN1995", "P-Ne"),
        ("P-Bo", "P-Bo"),
        ("notes", None),
    ],
)
def test_performances_are_known_by_their_conductor(name, performance):
    assert performance_of(name) == performance


def test_the_papers_two_splits(ring):
    corpus = read_ring(ring)
    assert set(corpus.labels) == set(MOTIF_IDS) and len(set(MOTIF_IDS.values())) == 20
    assert all("Instances" in str(recording.label_file) for recording in corpus.recordings)
    split = choose_split(corpus)
    members = {part: {p.recording.performance for p in passages} for part, passages in split.parts.items()}
    assert (len(members["train"]), members["val"], members["test"]) == (
        10,
        {"P-Sa", "P-So", "P-We"},
        {"P-Ka", "P-Ba", "P-Ha"},
    )
    opera = choose_split(corpus, "opera")
    assert [p.recording.work for p in opera.part("test")] == ["A"] * 16
    assert "A" not in {p.recording.work for p in (*opera.part("train"), *opera.part("val"))}


@pytest.mark.parametrize(("experiment", "tested"), [("ring_lstm_pitch2", 33), ("ring_lstm_opera", 16)])
@pytest.mark.slow
def test_the_whole_recipe_on_a_miniature_ring(cli, ring, tmp_path, experiment, tested):
    settings = [word for word in TINY if word != "model=lstm"]
    assert (
        cli(
            "train", "--data", ring, "--out", tmp_path, f"experiment={experiment}", *settings, "trainer.max_steps=3"
        ).code
        == 0
    )
    assert "Ring (L-Ri)" in cli("evaluate", tmp_path, "--data", ring, "data=ring").out
    rows = leitmotif.sweep([tmp_path], ring, tmp_path / "sweep", ["probes=none", "probes.pitch=[1]"])
    assert [row["recordings"] for row in rows] == [tested, tested]


def test_the_public_recordings_train_and_missing_files_are_named(cli, public, tmp_path):
    trained = cli("train", "--data", public, "--out", tmp_path / "a", "data=ring", *TINY, "trainer.max_steps=3")
    assert trained.code == 0 and "Split 'public'" in trained.err
    checked = cli("corpus", "check", public)
    assert checked.code == 0 and checked.err.count("the audio file is missing") == 13 * 11
    assert cli("corpus", "check", public, "--split", "public_opera").code == 0
    refused = cli("train", "--data", public, "--out", tmp_path / "b", "experiment=ring_lstm")
    refused.refuses("01_RawData/audio_wav/Wagner_WWV086D-3_Solti1958.wav: the audio file is missing", "split=public")
    assert "Krauss1953" not in refused.err


def test_ring_without_annotations_says_where_they_are(cli, tmp_path):
    cli("train", "--data", tmp_path, "--out", tmp_path / "run", "data=ring").refuses(
        "no Occurrences folder", "audiolabs"
    )


def archive_of(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, bytes(range(256)) * 400)
    return buffer.getvalue()


class Zenodo(BaseHTTPRequestHandler):
    def do_GET(self):
        server, first = self.server, 0
        body = server.content
        if self.path == "/record":
            checksum = f"md5:{hashlib.md5(server.published).hexdigest()}"
            entry = {
                "key": "ring.zip",
                "size": len(body),
                "checksum": checksum,
                "links": {"self": f"{server.url}/file"},
            }
            body = json.dumps({"files": [entry]}).encode()
        else:
            server.requests.append(self.headers["Range"])
            first = int(self.headers["Range"][6:-1]) if self.headers["Range"] and server.ranges else 0
        self.send_response(206 if first else 200)
        if first:
            self.send_header("Content-Range", f"bytes {first}-{len(body) - 1}/{len(body)}")
        self.send_header("Content-Length", str(len(body) - first))
        self.end_headers()
        self.wfile.write(body[first : server.cut if self.path == "/file" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def zenodo(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Zenodo) as server:
        server.url, server.requests, server.cut, server.ranges = (
            f"http://127.0.0.1:{server.server_port}",
            [],
            None,
            True,
        )
        server.content = server.published = archive_of("Ring/a.wav")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def download(cli, zenodo, folder):
    return cli("corpus", "download", "ring", "--out", folder, "--record", f"{zenodo.url}/record")


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes_and_is_not_repeated(cli, zenodo, tmp_path, ranges):
    zenodo.cut, zenodo.ranges = 40_000, ranges
    download(cli, zenodo, tmp_path).refuses("again to resume")
    assert not (tmp_path / "ring.zip").exists()
    zenodo.cut = None
    assert download(cli, zenodo, tmp_path).code == download(cli, zenodo, tmp_path).code == 0
    assert zenodo.requests == [None, "bytes=40000-"]
    assert (tmp_path / "Ring/a.wav").read_bytes() == bytes(range(256)) * 400


def test_a_download_says_what_is_still_to_be_added(cli, zenodo, tmp_path):
    assert f"{tmp_path / 'Occurrences'} holds A.csv to D-3.csv" in download(cli, zenodo, tmp_path).out
    build_ring(tmp_path, ["P-Kr"])
    assert "It is ready" in download(cli, zenodo, tmp_path).out
    next(tmp_path.rglob("*C-2_Krauss1953.wav")).unlink()
    assert "C-2_Krauss1953.wav: the audio file is missing" in download(cli, zenodo, tmp_path).out


def test_a_download_first_checks_for_room_to_unpack(cli, zenodo, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=2 * len(zenodo.published))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    download(cli, zenodo, tmp_path).refuses("the download and its content need")
    assert not zenodo.requests


def test_a_download_with_a_wrong_checksum_is_not_kept(cli, zenodo, tmp_path):
    zenodo.content = archive_of("Ring/b.wav")
    download(cli, zenodo, tmp_path).refuses("does not match its checksum")
    assert not list(tmp_path.glob("ring*")) and not (tmp_path / "Ring").exists()


def test_an_archive_cannot_write_outside_the_folder(cli, zenodo, tmp_path):
    zenodo.content = zenodo.published = archive_of("../outside")
    download(cli, zenodo, tmp_path / "in").refuses("outside the folder")
    assert not (tmp_path / "outside").exists()
