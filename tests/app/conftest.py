import shutil

import pytest

from support import AWKWARD, OTHER, THEME, at, played


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """The theme twice in the first track, and once in the second, three semitones up. Browsers cannot play AIFF."""
    folder = tmp_path_factory.mktemp("recorded")
    played(folder / "1 Dawn.wav", [at(2, THEME), at(10, THEME, -2, 1.1)], seconds=16, others=0.3)
    played(folder / "2 Dusk.aiff", [at(1, OTHER), at(7, THEME, 3)], seconds=13, others=0.3, seed=1)
    return folder


@pytest.fixture
def music(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / AWKWARD)
