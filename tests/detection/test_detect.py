import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest

import leitmotif
from leitmotif.batch.receipts import Product, save_results
from leitmotif.batch.runner import plan_items
from leitmotif.detection.card import CHECKSUM_KEY, METADATA_KEY, UNSEALED, seal
from leitmotif.io.labels.annotations import read_events
from support import AWKWARD, run_process, tone, write_wav


def results(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}


def test_detect_mirrors_a_folder_and_equals_the_library(cli, run, corpus, tmp_path):
    out = tmp_path / AWKWARD
    assert cli("detect", corpus / "audio", "--model", run, "--out", out, "--format", "csv,audacity,png").code == 0
    assert sorted(results(out)) == [f"P{p}/work{w}.csv" for p in (1, 2, 3) for w in (1, 2)]
    expected = leitmotif.load(run).detect(corpus / "audio/P3/work1.flac")
    assert expected and (out / "P3/work1.png").read_bytes().startswith(b"\x89PNG")
    for suffix in ("csv", "txt"):
        written = read_events(out / f"P3/work1.{suffix}")
        assert [event.label for event in written] == [event.label for event in expected]
        np.testing.assert_allclose([(e.start, e.end) for e in written], [(e.start, e.end) for e in expected], atol=1e-3)


def test_detect_imports_no_training_library(run, corpus, tmp_path):
    script = (
        "import sys; from leitmotif.cli.main import main; code = main(sys.argv[1:]);"
        "slow = {'torch', 'hydra', 'onnx', 'librosa', 'matplotlib', 'numba', 'scipy.ndimage'};"
        "sys.exit(code or sorted(slow & set(sys.modules)) or 0)"
    )
    words = ["detect", corpus / "audio/P1/work1.flac", "--model", run, "--out", tmp_path]
    subprocess.run([sys.executable, "-c", script, *words], check=True)
    assert (tmp_path / "work1.csv").exists()


def test_a_missing_extra_gets_its_install_line(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("leitmotif.core.errors.find_spec", lambda name: None)
    cli("train", "--out", tmp_path).refuses('pip install "leitmotif-detection[train]"')


@pytest.mark.parametrize("samples", [tone(60, 1)[:0], tone(60, 1)[:1], tone(60, 1)[:4000], np.zeros(99_999)], ids=len)
def test_tiny_and_silent_files_give_a_valid_empty_result(cli, run, tmp_path, samples):
    audio = write_wav(tmp_path / "x.wav", samples)
    assert (
        cli(
            "detect", audio, "--model", run, "--out", tmp_path / "out", "--threshold", "0.001", "--format", "csv,png"
        ).code
        == 0
    )
    assert (tmp_path / "out/x.csv").read_text() == "Motif;StartSec;EndSec;Score\n"
    assert np.isfinite(leitmotif.load(run).analyse(audio).scores).all()


def test_a_bad_file_is_named_and_the_rest_are_done(cli, run, tmp_path):
    write_wav(tmp_path / "in/good.wav", tone(60, 1))
    for name in ("empty.wav", "score.pdf", "._good.wav"):
        (tmp_path / "in" / name).touch()
    cli("detect", tmp_path / "in", "--model", run, "--out", tmp_path / "out").refuses("empty.wav: the file is empty")
    assert list(results(tmp_path / "out")) == ["good.csv"]
    cli("detect", tmp_path / "absent.wav", "--model", run, "--out", tmp_path).refuses("absent.wav: No such file")


@pytest.mark.parametrize(
    ("inputs", "stems"),
    [
        (["a/x.wav", "b/y.v2.wav"], ["x", "y.v2"]),
        (["a/x.wav", "b/x.wav"], ["a/x", "b/x"]),
        (["a/x.mp3", "a/x.wav"], ["x.mp3", "x.wav"]),
        (["a/X.wav", "a/x.wav"], ["X.wav-1", "x.wav-2"]),
        (["a/x.wav", "a/../a/x.wav"], ["x"]),
    ],
)
def test_no_result_takes_anothers_name(inputs, stems):
    assert [item.stem for item in plan_items(list(map(Path, inputs)), Path("out"))] == [Path("out", s) for s in stems]


def test_results_are_kept_and_users_files_never_replaced(cli, run, corpus, tmp_path):
    audio = shutil.copy(corpus / "audio/P1/work1.flac", tmp_path)
    words = ["detect", audio, "--model", run, "--out", tmp_path]
    assert cli(*words).code == 0
    assert "already done" in cli(*words).out
    cli(*words, "--threshold", "0.99").refuses("work1.csv", "--overwrite")
    assert cli(*words, "--threshold", "0.99", "--overwrite").code == 0
    for name, kind in (("work1.csv", "csv"), ("work1.txt", "audacity")):
        (tmp_path / name).write_text("1\t2\tmine\n")
        cli(*words, "--overwrite", "--format", kind).refuses(name, "is kept")
        assert (tmp_path / name).read_text() == "1\t2\tmine\n"


def test_jobs_and_shards_give_the_results_of_one_process(cli, run, corpus, tmp_path):
    words = ["detect", corpus / "audio", "--model", run, "--out"]
    cli(*words, tmp_path / "plain")
    assert run_process(*words, tmp_path / "jobs", "--jobs", 2).code == 0
    printed = [cli(*words, tmp_path / "shards", "--shard", f"{index}/4").out for index in range(4)]
    assert [text.count("events") for text in printed] == [2, 2, 1, 1]
    assert results(tmp_path / "plain") == results(tmp_path / "jobs") == results(tmp_path / "shards") != {}
    cli(*words, tmp_path, "--shard", "4/4").refuses("INDEX/COUNT")


def resealed(run, change):
    graph = onnx.load(run / "model.onnx")
    card = json.loads(next(entry.value for entry in graph.metadata_props if entry.key == METADATA_KEY))
    change(graph, card)
    onnx.helper.set_model_props(graph, {METADATA_KEY: json.dumps(card), CHECKSUM_KEY: UNSEALED})
    return seal(graph.SerializeToString())


def test_damaged_models_get_one_message(cli, run, corpus, tmp_path):
    whole = (run / "model.onnx").read_bytes()
    cases = {
        b"": "not a leitmotif model",
        whole[: len(whole) // 2]: "not a leitmotif model",
        whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]: "checksum does not match",
        resealed(run, lambda _, card: card.update(format_version=99)): "upgrade leitmotif",
        resealed(run, lambda _, card: card["labels"].pop()): "labels and thresholds do not match",
        resealed(run, lambda graph, _: graph.graph.node.pop()): "does not load",
    }
    for content, message in cases.items():
        (tmp_path / "m.onnx").write_bytes(content)
        cli("detect", corpus / "audio", "--model", tmp_path / "m.onnx", "--out", tmp_path).refuses("m.onnx", message)


def test_a_model_reads_no_other_file(run, tmp_path, monkeypatch):
    def point_outside(graph, _):
        tensor = max(graph.graph.initializer, key=lambda tensor: len(tensor.raw_data))
        (tmp_path / "private.bin").write_bytes(tensor.raw_data)
        onnx.external_data_helper.set_external_data(tensor, "private.bin")
        tensor.ClearField("raw_data")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.onnx").write_bytes(resealed(run, point_outside))
    with pytest.raises(leitmotif.LeitmotifError, match="does not load"):
        leitmotif.load("m.onnx")


def test_demo_finds_the_motifs_of_a_new_performance(cli, tmp_path):
    result = cli("demo", "--out", tmp_path)
    assert result.code == 0
    assert float(result.out.splitlines()[0].split()[-1]) > 0.7
    assert all(Path(line.strip().partition(": ")[0]).stat().st_size for line in result.out.splitlines()[1:])
    assert cli("demo", "--out", tmp_path).out == result.out


def test_one_more_recording_with_its_truth_leaves_the_others_done(cli, tmp_path):
    (tmp_path / "truth").mkdir()
    for name in ("a", "b"):
        write_wav(tmp_path / f"in/{name}.wav", tone(60, 1))
        (tmp_path / f"truth/{name}.txt").write_text("0\t1\tRing\n")
        result = cli("detect", tmp_path / "in", "--out", tmp_path / "out", "--report", "--truth", tmp_path / "truth")
    assert "1 done, 1 already done, 0 failed" in result.err


def test_overwriting_removes_side_files_that_the_new_result_lacks(tmp_path):
    files = {".csv": b"1", ".themes/a.mid": b"2", ".themes/b.mid": b"3"}
    save_results(tmp_path / "x", [".csv"], ["old"], lambda: Product(files), False)
    (tmp_path / "x.themes/b.mid").write_bytes(b"edited")
    save_results(tmp_path / "x", [".csv"], ["new"], lambda: Product({".csv": b"4"}), True)
    assert [path.name for path in (tmp_path / "x.themes").iterdir()] == ["b.mid"]
