"""The `corpus mine` command."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from leitmotif.batch.receipts import save_file
from leitmotif.cli.arguments import positive
from leitmotif.corpus.mining import Results
from leitmotif.report.figures import png
from leitmotif.report.scatter import scatter_figure
from leitmotif.report.tables import share_table


def _limit(text: str) -> tuple[str, float]:
    label, _, share = text.rpartition("=")
    if not (label and share.replace(".", "", 1).isdecimal() and float(share) <= 1):
        raise ArgumentTypeError(f"'{text}' is not a label and a share from 0 to 1, like vocals=0.9")
    return label, float(share)


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="DIR", help="a folder of results or labels")
    for name, word in (("--above", "least"), ("--below", "most")):
        advice = f"keep recordings where the label has at {word} this share"
        parser.add_argument(name, type=_limit, action="append", default=[], metavar="LABEL=SHARE", help=advice)
    parser.add_argument("--clusters", type=positive, metavar="K", help="group the recordings by k-means")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw an MDS map as PNG")
    parser.add_argument(
        "--audio", type=Path, metavar="DIR", help="the recordings: adds each label's pitch classes and key"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier picture")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def run(args: Namespace) -> None:
    results = Results.read(args.results).selected(args.above, args.below)
    rows: dict[str, dict[str, Any]] = {
        name: {"shares": dict(zip(results.labels, shares, strict=True))}
        for name, shares in zip(results.events, results.shares().round(4).tolist(), strict=True)
    }
    if args.clusters or args.picture:
        points, clusters = results.layout(args.clusters or 2)
        for row, point, cluster in zip(rows.values(), points.round(4).tolist(), clusters, strict=True):
            row.update(cluster=cluster, position=point)
        if args.picture:
            save_file(args.picture, png(scatter_figure(points, [f"cluster {n}" for n in clusters])), args.overwrite)
    for name, profiles in results.profiles(args.audio).items() if args.audio else ():
        rows[name]["tonality"] = profiles
    print(
        json.dumps({"format_version": 1, "recordings": rows}, indent=2)
        if args.json
        else share_table(rows, results.labels)
    )
