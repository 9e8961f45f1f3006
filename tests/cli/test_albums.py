"""Albums as they are ripped: tracks that run on, odd titles, further discs, and an index that may not be written."""

import csv
import errno
import json
import shutil
from pathlib import Path
from urllib.parse import unquote

import av
import numpy as np
import pytest

from leitmotif.io import files
from leitmotif.io.audio.albums import successive_tracks
from leitmotif.io.audio.decoding import read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.report.saved import DATA
from support import RATE, THEME, at, played, write_wav


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    """The theme sounds from 8 to 12 s."""
    return read_audio(played(tmp_path_factory.mktemp("x") / "x.wav", [at(8, THEME)], seconds=20, others=0.2), RATE)


def spans(path):
    return [time for event in read_events(path) for time in (event.start, event.end)]


@pytest.mark.parametrize("command", ["find", "detect"])
def test_each_track_gets_its_part_of_a_statement_across_the_join(cli, music, tmp_path, command):
    for name, samples in zip(("Act 1 - 09 Hoho", "Act 1 - 10 Aha"), np.split(music, [10 * RATE]), strict=True):
        write_wav(tmp_path / f"cd/{name}.flac", samples)
    (catalogue := tmp_path / "motifs.yaml").write_text(f"format_version: 1\nmotifs:\n  Theme: {THEME}\n")
    words = [catalogue, tmp_path / "cd"] if command == "find" else [tmp_path / "cd", "--model", catalogue]
    assert cli(command, *words, "--out", tmp_path / "out").code == 0
    assert spans(tmp_path / "out/Act 1 - 09 Hoho.csv") == pytest.approx([8, 10], abs=0.2)
    assert spans(tmp_path / "out/Act 1 - 10 Aha.csv") == pytest.approx([0, 2], abs=0.3)


def test_only_numbers_in_names_or_tags_make_tracks_successive(tmp_path):
    names = ["a/01.wav", "a/02.wav", "a/04.wav", "b/05.wav", "c/karajan.wav", "c/solti.wav"]
    paths = [write_wav(tmp_path / name, np.zeros(100)) for name in names]
    assert successive_tracks(paths) == [(paths[0], paths[1])]
    for name, number in (("Finale", "2/2"), ("Prelude", "1/2")):
        with av.open(str(tmp_path / f"{name}.flac"), "w") as container:
            container.metadata["track"] = number
            frame = av.AudioFrame.from_ndarray(np.zeros((1, 4608), np.int16), format="s16", layout="mono")
            frame.sample_rate, stream = RATE, container.add_stream("flac", rate=RATE, layout="mono")
            container.mux([*stream.encode(frame), *stream.encode(None)])
    assert successive_tracks(tmp_path.glob("*.flac")) == [(tmp_path / "Prelude.flac", tmp_path / "Finale.flac")]


def test_any_legal_title_gets_its_results(cli, music, tmp_path):
    titles = ["...und ewig", ".38 Special", "..", "ü" * 125, "ü" * 124 + "ö"]
    for title in [*titles, "._resource fork", ".hidden"]:
        write_wav(tmp_path / "cd" / f"{title}.wav", music, format="WAV")
    result = cli("find", THEME, tmp_path / "cd", "--out", tmp_path / "out", "--format", "csv,raven", "--report")
    assert result.code == 0, result.err
    tables = [
        path for path in (tmp_path / "out").iterdir() if path.name.endswith(".csv") and "ranking" not in path.name
    ]
    assert [spans(path) for path in tables] == [pytest.approx([8, 12], abs=0.3)] * len(titles)
    tracks = json.loads(DATA.search((tmp_path / "out/index.html").read_text("utf-8"))[1])["tracks"]
    linked = [tmp_path / "out" / unquote(track[link]) for track in tracks for link in ("page", "audioUrl")]
    assert len(set(filter(Path.is_file, linked))) == 2 * len(titles)


def ranked(folder):
    with next(folder.glob("*.ranking.csv")).open(encoding="utf-8") as file:
        return sorted("/".join(Path(row["Recording"]).parts[-2:]) for row in csv.DictReader(file, delimiter=";"))


def test_a_second_disc_replaces_nothing_of_the_first(cli, music, tmp_path):
    for name, skipped in (("CD1/01", 0), ("CD2/12", 2), ("CD3/01", 4)):
        write_wav(tmp_path / f"{name}.wav", music[skipped * RATE :])
    words, out = ["--out", tmp_path / "out", "--report"], tmp_path / "out"
    assert [cli("find", THEME, tmp_path / disc, *words).code for disc in ("CD1", "CD2")] == [0, 0]
    cli("find", THEME, tmp_path / "CD3", *words).refuses("01.csv", "a subfolder for each disc")
    assert ranked(out) == ["CD1/01.wav", "CD2/12.wav"] and spans(out / "01.csv") == pytest.approx([8, 12], abs=0.3)
    assert all(f'"{name}.html"' in (out / "index.html").read_text("utf-8") for name in ("01", "12"))


def test_a_read_only_index_serves_and_what_it_lacks_goes_to_the_cache(cli, music, tmp_path, monkeypatch):
    write_wav(tmp_path / "cd/one.wav", music)
    words = ["--index", index := tmp_path / "index", "--out"]
    assert cli("find", THEME, tmp_path / "cd", *words, tmp_path / "first").code == 0
    shutil.copytree(tmp_path / "cd", tmp_path / "mounted")
    before, make = sorted(index.rglob("*")), Path.mkdir

    def read_only(path, *arguments, **options):
        """Every write begins with this, and permissions mean nothing to root."""
        if path.is_relative_to(index):
            raise OSError(errno.EROFS, "Read-only file system", str(path))
        make(path, *arguments, **options)

    monkeypatch.setattr(files.Path, "mkdir", read_only)
    result = cli("find", THEME, tmp_path / "mounted", *words, tmp_path / "second")
    assert result.code == 0 and "cannot be written" not in result.err
    write_wav(tmp_path / "mounted/two.wav", music[RATE:])
    assert "cannot be written" in cli("find", THEME, tmp_path / "mounted", *words, tmp_path / "second").err
    assert spans(tmp_path / "second/two.csv") == pytest.approx([7, 11], abs=0.3) and sorted(index.rglob("*")) == before
