"""Every figure in the docs: `python benchmarks/run.py [NAME ...]`. Times need a quiet machine."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

import accompaniment
import act
import album
import alignment
import app
import concert
import constants
import cycle
import detection
import faces
import following
import forms
import hearing
import install
import learning
import melodies
import papers
import people
import places
import retrieval
import training
import wagner
from harness import Bench

FOLDS = Path(__file__).with_name("folds")
BENCHMARKS = {
    **detection.BENCHMARKS,
    **training.BENCHMARKS,
    **alignment.BENCHMARKS,
    **retrieval.BENCHMARKS,
    **app.BENCHMARKS,
    **concert.BENCHMARKS,
    **people.BENCHMARKS,
    **hearing.BENCHMARKS,
    **accompaniment.BENCHMARKS,
    **wagner.BENCHMARKS,
    **places.BENCHMARKS,
    **cycle.BENCHMARKS,
    **act.BENCHMARKS,
    **album.BENCHMARKS,
    **forms.BENCHMARKS,
    **following.BENCHMARKS,
    **learning.BENCHMARKS,
    **melodies.BENCHMARKS,
    **faces.BENCHMARKS,
    **install.BENCHMARKS,
    **papers.BENCHMARKS,
    **constants.BENCHMARKS,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(BENCHMARKS)}")
    parser.add_argument("--repeats", type=int, default=3, help="medians are over this many turns; default: 3")
    parser.add_argument("--scratch", type=Path, help="keep the generated audio (about 5 GB) here for the next run")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("LEITMOTIF_DATA"), help="the folder of real data sets"
    )
    parser.add_argument(
        "--folds", type=Path, default=FOLDS, help="holds 0/ and 1/, the theme search's networks for each fold"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the training runs; default: 0")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every training run")
    args = parser.parse_args()
    if strangers := set(args.names) - set(BENCHMARKS):
        parser.error(f"unknown: {', '.join(strangers)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, medians of {args.repeats}")
    with tempfile.TemporaryDirectory() as temporary:
        bench = Bench(args.scratch or Path(temporary), args.repeats, args.data, args.folds, args.seed, (*args.set,))
        bench.scratch.mkdir(parents=True, exist_ok=True)
        os.environ["LEITMOTIF_CACHE"] = str(bench.scratch / "cache")
        for name in args.names or BENCHMARKS:
            print(f"\n{name}", flush=True)
            BENCHMARKS[name](bench)


if __name__ == "__main__":
    main()
