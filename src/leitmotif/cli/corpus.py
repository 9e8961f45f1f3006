"""The `corpus` commands."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.cli import mine, render
from leitmotif.cli.arguments import LABEL_FORMATS, Command, comma_list, given, positive
from leitmotif.cli.shell import quoted
from leitmotif.core.detector import FeatureSettings
from leitmotif.corpus.checks import check_corpus, raise_all
from leitmotif.corpus.download import download_record
from leitmotif.corpus.generated.build import Recipe, generate_corpus
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.ring import DATASET_RECORD, still_lacking
from leitmotif.corpus.ring_files import add_annotations, download_notes
from leitmotif.corpus.sources import open_corpus
from leitmotif.corpus.stats import corpus_stats
from leitmotif.features.cache import FeatureCache
from leitmotif.io.labels.convert import convert_labels
from leitmotif.report.tables import stats_table
from leitmotif.transfer.fill import fill_corpus


def _corpus_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="the corpus folder")
    parser.add_argument("--layout", choices=("auto", "folder", "ring"), default="auto", help="default: %(default)s")


def check_arguments(parser: ArgumentParser) -> None:
    _corpus_arguments(parser)
    parser.add_argument("--split", metavar="NAME", help="check this split alone")


def check(args: Namespace) -> int:
    corpus = open_corpus(args.corpus, args.layout)
    findings = check_corpus(corpus, FeatureCache(FeatureSettings()), args.split)
    for kind, messages in (("warning", findings.warnings), ("error", findings.errors)):
        for message in messages:
            print(f"{kind}: {message}", file=sys.stderr)
    for split in findings.splits:
        print(split.describe())
    print(
        f"{len(corpus.recordings)} recording(s): {len(findings.errors)} error(s), {len(findings.warnings)} warning(s)"
    )
    return int(bool(findings.errors))


def stats_arguments(parser: ArgumentParser) -> None:
    _corpus_arguments(parser)
    parser.add_argument("--performances", type=comma_list, default=(), metavar="LIST", help="count only these")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def stats(args: Namespace) -> None:
    corpus = open_corpus(args.corpus, args.layout)
    raise_all(corpus.faults)
    result = corpus_stats(corpus, args.performances)
    print(json.dumps(result, indent=2) if args.json else stats_table(result))


def generate_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--kind", choices=("motifs", "instrumentation"), help="what is labelled; default: motifs")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    parser.add_argument("--works", type=positive, metavar="N", help="default: 6")
    parser.add_argument("--performances", type=positive, metavar="N", help="of each work; default: 6")
    parser.add_argument("--sections", type=positive, metavar="N", help="of eight measures, in each work; default: 4")


def generate(args: Namespace) -> None:
    print(generate_corpus(args.out, Recipe(**given(args, "kind", "seed", "works", "performances", "sections"))))


def download_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=("ring",), help="the Wagner Ring Dataset (10.6 GB, CC BY 3.0)")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the corpus folder")
    parser.add_argument("--record", metavar="URL", help="another address of its Zenodo record, such as a mirror")
    parser.add_argument("--notes", action="store_true", help="only the notes and measure times (some MB), for transfer")
    parser.add_argument("--annotations", type=Path, metavar="ZIP", help="the leitmotif labels, as you downloaded them")


def download(args: Namespace) -> None:
    if args.annotations:
        add_annotations(args.annotations, args.out)
    if args.notes:
        acts = download_notes(args.record or DATASET_RECORD, args.out)
        print(f"{args.out} has the notes and measure times of {acts} acts.")
    for archive in () if args.notes else download_record(args.record or DATASET_RECORD, args.out):
        print(f"Verified and unpacked {archive}; the archive may now be deleted.")
    lacking = still_lacking(args.out)
    print(
        "\n".join(["Still to be added:", *(f"  {line}" for line in lacking), "Then:"] if lacking else ["It is ready:"])
    )
    print(f"  leitmotif transfer YOUR-CDS --reference {quoted(str(args.out))} --out results --report")


def fill_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="the corpus folder; existing labels are kept")
    parser.add_argument("--from", dest="source", metavar="PERFORMANCE", help="default: the first labelled one")


def fill(args: Namespace) -> int:
    outcomes = []
    for recording, message, filled in fill_corpus(read_corpus(args.corpus), args.source):
        print(f"{'' if filled else 'error: '}{recording.name}: {message}", file=sys.stdout if filled else sys.stderr)
        outcomes.append(filled)
    print(f"Filled {sum(outcomes)} of {len(outcomes)} unlabelled recording(s).")
    return int(not all(outcomes))


def convert_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("labels", type=Path, metavar="FILE", help="a label file in any format that is read")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new file")
    parser.add_argument("--format", metavar="NAME", help=f"csv, {LABEL_FORMATS}; default: by the ending of --out")
    parser.add_argument("--only", metavar="NAME", help="one recording of a table, or one tier of ELAN or Praat")


def convert(args: Namespace) -> None:
    print(f"{args.out}: {convert_labels(args.labels, args.out, args.format, args.only)} events")


COMMANDS = {
    "check": Command("validate audio, labels and splits", check_arguments, check),
    "stats": Command("count and measure each motif", stats_arguments, stats),
    "mine": Command("shares of time, clusters and keys in a folder of results", mine.arguments, mine.run),
    "convert": Command("write a label file in another format", convert_arguments, convert),
    "fill": Command("label every performance by alignment to a labelled one", fill_arguments, fill),
    "render": Command("play labelled scores as a corpus of varied performances", render.arguments, render.run),
    "generate": Command("compose and synthesise a labelled corpus", generate_arguments, generate),
    "download": Command("fetch a public data set, with resume and a checksum", download_arguments, download),
}
