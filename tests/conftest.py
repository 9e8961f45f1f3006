import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import leitmotif
from browsing import watched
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


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("LEITMOTIF_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("needs Chromium on PATH, or its place in LEITMOTIF_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page from disk, offline, and fails the test on any script error or outside request."""
    with watched(browser, "file:", offline=True, viewport={"width": 1100, "height": 800}) as context:
        page = context.new_page()
        yield lambda path: (page.goto(Path(path).as_uri()), page)[1]
