"""The `singers` command."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.batch.runner import plan_items, shard
from leitmotif.cli.arguments import given
from leitmotif.cli.batches import batch_arguments, chosen_outputs, run_job
from leitmotif.core.threads import usable_cpus
from leitmotif.io.endings import is_sound_alone
from leitmotif.singer_id.gallery import read_gallery
from leitmotif.singer_id.job import Singers
from leitmotif.singer_id.watching import Watching


def arguments(parser: ArgumentParser) -> None:
    batch_arguments(parser, kind="video")
    parser.add_argument("--gallery", type=Path, required=True, metavar="DIR", help="DIR/<singer>/*.jpg, one face each")
    parser.add_argument("--step", type=float, metavar="S", help="seconds between the frames looked at; default: 1")
    parser.add_argument("--mouth", type=float, metavar="D", help="the least opening; default: 0.15; 0 takes every face")
    parser.add_argument("--distance", type=float, metavar="D", help="further from the gallery is unknown; default: 0.5")
    parser.add_argument("--size", type=int, metavar="PIXELS", help="a frame's shorter side; default: 720")


def run(args: Namespace) -> int:
    settings = Watching(**given(args, "step", "mouth", "distance", "size"))
    items = shard(plan_items(args.audio, args.out, yields=is_sound_alone), args.shard)
    outputs = chosen_outputs(args, args.measures)
    spare_core = usable_cpus() > min(args.jobs or 1, len(items))
    return run_job(args, items, Singers(read_gallery(args.gallery), settings, outputs, spare_core).job(), args.jobs)
