"""What a plain install weighs, by the files of its dependencies as they are installed here."""

from importlib.metadata import distribution

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from harness import Bench, report

PROJECT = "leitmotif-detection"


def install_size(bench: Bench) -> None:
    """For each dependency, what would go if it alone were dropped. One that another brings anyway costs nothing."""
    direct = _needs(PROJECT)
    whole = _megabytes(_with_theirs(direct))
    report(f"all: {whole:.0f} MB, of which numba's llvmlite {_megabytes({'llvmlite'}):.0f}")
    for saved, name in sorted((whole - _megabytes(_with_theirs(direct - {name})), name) for name in direct)[::-1]:
        report(f"{name}: {_megabytes({name}):.0f} MB itself; dropping it saves {saved:.0f}")


def _needs(name: str) -> set[str]:
    wanted = map(Requirement, distribution(name).requires or ())
    return {canonicalize_name(own.name) for own in wanted if not own.marker or own.marker.evaluate({"extra": ""})}


def _with_theirs(names: set[str]) -> set[str]:
    more = names.union(*map(_needs, names))
    return names if more == names else _with_theirs(more)


def _megabytes(names: set[str]) -> float:
    files = (file.locate() for name in names for file in distribution(name).files or ())
    return sum(file.stat().st_size for file in files if file.exists()) / 1e6


BENCHMARKS = {"install_size": install_size}
