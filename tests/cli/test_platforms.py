"""What Windows, macOS, Excel and a GPU build of ONNX Runtime bring with them. Mocks stand in for them."""

import io
import json
import re
import ssl
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnxruntime
import openpyxl
import pytest
import soundfile

import leitmotif
from leitmotif import Event
from leitmotif.cli.shell import as_meant
from leitmotif.corpus import remote
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.audio.pipes import stated_format
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.runtime import sessions as runtime
from support import ROOT, THEME, at, encode, played, tone, write_wav

MODEL = ROOT / "tests/formats/v1/run/model.onnx"


def test_single_quotes_and_wildcards_that_the_windows_prompt_passes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("cd [1]/10.wav", "cd [1]/2.wav", "cd [1]/._2.wav", "'Tis.wav", "what?.wav", "whats.wav"):
        write_wav(Path(name), np.zeros(9))
    assert as_meant(["find", "'G4", "G4", "Eb4:2'", "'a.wav'"]) == ["find", "G4 G4 Eb4:2", "a.wav"]
    assert list(map(Path, as_meant(["cd [1]/*.wav"]))) == [Path("cd [1]/2.wav"), Path("cd [1]/10.wav")]
    for literal in (["'Tis.wav", "singin'"], ["what?.wav"], ["*.flac"]):
        assert as_meant(literal) == literal


def test_every_documented_command_and_piece_of_advice_works_in_any_shell():
    """A block marked `bash` is for Linux alone."""
    for page in [*ROOT.glob("docs/*.md"), ROOT / "README.md", ROOT / "recipes/README.md"]:
        text = page.read_text("utf-8")
        blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
        for line in [*"".join(blocks).splitlines(), *re.findall(r"`((?:leitmotif|pip) [^`]*)`", text)]:
            assert not re.search(r"['#$\\;<(){}]|^\w+=", re.sub(r'"[^"$]*"', "", line)), f"{page.name}: {line}"
    for path in ROOT.glob("src/**/*.py"):
        assert not re.search(r"pip install '|like '[A-G]|as in '[A-G]", path.read_text("utf-8")), path


def test_a_workbook_has_numbers_as_numbers_and_labels_as_text(cli, tmp_path):
    labels = ["=1+1", "Götterdämmerung", "1-2", "007", "http://x.example", "<r>x</r>"]
    (tmp_path / "x.csv").write_text(format_csv([Event(x, n + 0.5, n + 1, 0.25) for n, x in enumerate(labels)]), "utf-8")
    assert cli("corpus", "convert", tmp_path / "x.csv", "--out", tmp_path / "x.xlsx").code == 0
    header, *rows = openpyxl.load_workbook(tmp_path / "x.xlsx").active.rows
    assert [cell.value for cell in header] == ["Motif", "StartSec", "EndSec", "Score"]
    assert [[cell.value for cell in row] for row in rows] == [[x, n + 0.5, n + 1, 0.25] for n, x in enumerate(labels)]
    assert all(row[0].data_type == "s" and not row[0].hyperlink for row in rows)


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    path = played(tmp_path_factory.mktemp("take") / "take.wav", [at(3, THEME)], seconds=12, others=0.2)
    path.with_name("motifs.yaml").write_text(f"format_version: 1\nmotifs:\n  Theme: {THEME}\n")
    return path


def test_find_writes_its_events_and_its_ranking_as_workbooks(cli, take, tmp_path):
    for _ in range(2):
        assert cli("find", THEME, take, "--out", tmp_path, "--format", "xlsx").code == 0
    events, ranking = (list(openpyxl.load_workbook(p).active.values) for p in sorted(tmp_path.glob("*.xlsx")))
    assert events[1][1] == ranking[1][3] == pytest.approx(3, abs=0.15)


def test_downloads_trust_certifi_where_the_system_has_no_certificates(monkeypatch):
    monkeypatch.setattr(ssl, "create_default_context", lambda: ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    assert remote._trusted.__wrapped__().cert_store_stats()["x509_ca"] > 50


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "aac"])
def test_listen_reads_a_piped_file_as_what_it_says_it_is(cli, take, tmp_path, monkeypatch, kind):
    samples, path = read_audio(take, 48000), tmp_path / f"x.{kind}"
    if kind in ("wav", "flac"):
        soundfile.write(path, np.column_stack([samples, samples]), 48000)
    else:
        encode(path, samples, 48000, kind, {"id3v2_version": "0", "write_xing": "0"} if kind == "mp3" else {})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(path.read_bytes()))))
    result = cli("listen", "--model", take.with_name("motifs.yaml"), "--json")
    starts = [change["start"] for change in map(json.loads, result.out.splitlines()) if change["kind"] == "end"]
    assert starts == pytest.approx([3], abs=0.15), result.err


def test_raw_samples_are_never_taken_for_a_file():
    rng = np.random.default_rng(0)
    for level in np.geomspace(1, 20000, 60):
        assert stated_format(np.append(-1025, level * rng.normal(size=4095)).astype("<i2").tobytes()) is None


def test_a_notation_programs_file_is_refused_as_a_score(cli, take, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.mscz", "w") as archive:
        archive.writestr("a.mscx", "<museScore/>")
    (tmp_path / "b.xml").write_text('<?xml version="1.0"?>\n<museScore version="4.20"/>')
    (tmp_path / "c.sib").write_bytes(b"\x0fSIBELIUS")
    for name, program in (("a.mscz", "MuseScore"), ("b.xml", "MuseScore"), ("c.sib", "Sibelius")):
        cli("find", tmp_path / name, take, "--out", tmp_path / "out").refuses(name, program, "MusicXML")


def test_an_export_of_elan_with_a_column_for_each_tier(tmp_path):
    header = "Begin Time - msec\tEnd Time - msec\tDuration - msec\t"
    (tmp_path / "one.txt").write_text(f"{header}Themes\n1500\t3000\t1500\tSchwert\n")
    assert read_events(tmp_path / "one.txt") == [Event("Schwert", 1.5, 3)]
    (tmp_path / "two.txt").write_text(f"{header}Words\tThemes\n0\t900\t900\tNothung\t\n1500\t3000\t1500\t\tSchwert\n")
    assert read_events(tmp_path / "two.txt", group="Themes") == [Event("Schwert", 1.5, 3)]
    with pytest.raises(leitmotif.LeitmotifError, match=r"Words.*Themes"):
        read_events(tmp_path / "two.txt")
    (tmp_path / "frames.txt").write_text("Begin Time - PAL\tEnd Time - PAL\tThemes\n00:00:01:12\t00:00:03:00\tx\n")
    with pytest.raises(leitmotif.LeitmotifError, match="ELAN, but its times are in frames"):
        read_events(tmp_path / "frames.txt")


@pytest.fixture
def gpu_build(monkeypatch):
    """On a node with no GPU. Gives the providers that were asked for."""
    asked, session = [], onnxruntime.InferenceSession

    def opened(content, options, providers, **more):
        asked.append(providers[0])
        if runtime.CUDA in providers:
            raise RuntimeError("CUDA failure 100: no CUDA-capable device is detected")
        return session(content, options, providers=providers, **more)

    offered = {"get_available_providers": lambda: [runtime.CUDA, runtime.CPU], "InferenceSession": opened}
    monkeypatch.setattr(runtime, "onnxruntime", SimpleNamespace(**{**vars(onnxruntime), **offered}))
    return asked


def test_a_gpu_build_with_no_gpu_uses_the_cpu_and_blames_no_network(cli, gpu_build, tmp_path):
    words = ["detect", write_wav(tmp_path / "x.wav", tone(60, 1)), "--model", MODEL, "--overwrite", "--out", tmp_path]
    result = cli(*words)
    assert result.code == 0 and "no CUDA-capable device" in result.err and "damaged" not in result.err
    cli(*words, "--device", "cuda").refuses("CUDA was asked for, but does not start")
    gpu_build.clear()
    assert "CUDA" not in cli(*words, "--device", "cpu").err and set(gpu_build) == {runtime.CPU}


def test_cuda_cannot_be_had_from_the_cpu_build(cli, tmp_path):
    audio = write_wav(tmp_path / "x.wav", tone(60, 1))
    cli("detect", audio, "--model", MODEL, "--out", tmp_path, "--device", "cuda").refuses("the CPU build")
