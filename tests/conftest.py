import os
from pathlib import Path

import pytest

import leitmotif
from leitmotif.cli.main import main
from leitmotif.corpus.generated.build import Recipe, generate_corpus
from support import AWKWARD, TINY, Result


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LEITMOTIF_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Two short works in three performances. Tests that change it work on a copy."""
    return generate_corpus(tmp_path_factory.mktemp("corpus") / AWKWARD, Recipe(works=2, performances=3, sections=2))


@pytest.fixture(scope="session")
def run(corpus, tmp_path_factory):
    return leitmotif.train(corpus, tmp_path_factory.mktemp("run") / AWKWARD, TINY).parent


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("LEITMOTIF_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data sets are not part of the repository; set LEITMOTIF_DATA to their folder")
    return folder


@pytest.fixture
def cli(capsys):
    def call(*words):
        capsys.readouterr()
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Result(code, *capsys.readouterr())

    return call
