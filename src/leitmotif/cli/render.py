"""`corpus render`."""

import threading
from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.batch.runner import shard
from leitmotif.cli.arguments import comma_list, positive
from leitmotif.cli.shell import quoted
from leitmotif.core.threads import usable_cpus
from leitmotif.rendering.ensembles import ENSEMBLES
from leitmotif.rendering.job import USUAL_ENSEMBLES, Rendering, Take
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.soundfonts import soundfonts

BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scores", type=Path, metavar="SCORES", help="a folder of scores or note tables, with labels")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="an empty folder, or one to carry on in")
    parser.add_argument("--performances", type=positive, default=6, metavar="N", help="of each work; default: 6")
    choices = f"who plays, in turn, from {', '.join(ENSEMBLES)}; default: {','.join(USUAL_ENSEMBLES)}"
    parser.add_argument("--ensembles", type=comma_list, default=(), metavar="LIST", help=choices)
    fonts = "an .sf2 or .sf3 file, and may be repeated; default: all that are installed"
    parser.add_argument("--soundfont", type=Path, action="append", default=[], metavar="FILE", help=fonts)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--jobs", type=positive, metavar="N", help="recordings to make at once; default: one a core")
    parser.add_argument("--shard", default="0/1", metavar="I/N", help="do every Nth recording from the Ith, from 0")


def run(args: Namespace) -> None:
    rendering = Rendering(args.scores, args.out, args.performances, args.ensembles, args.seed)
    takes, fonts = shard(rendering.takes, args.shard), soundfonts(args.soundfont)
    sampler, ended = Sampler.of(fonts), threading.Event()
    rendering.begin(fonts)
    left = [take for take in takes if not rendering.audio_file(take).exists()]
    bar = tqdm(
        None, "Rendering", sum(take.work.score.notes.duration for take in left), False, disable=None, bar_format=BAR
    )

    def advance(take: Take, share: float) -> None:
        if ended.is_set():
            raise InterruptedError  # or Ctrl-C would wait for hours of music
        bar.update(min(share * take.work.score.notes.duration, bar.total - bar.n))

    def render(take: Take) -> Take:
        rendering.render(take, sampler, partial(advance, take))
        return take

    with bar, threadpool_limits(1), ThreadPoolExecutor(args.jobs or usable_cpus()) as pool:
        try:
            for number, take in enumerate(pool.map(render, left), start=1):
                bar.write(f"[{number}/{len(left)}] {take.name}: {take.ensemble}")
        finally:
            ended.set()
    print(f"{args.out}: {len(left)} recording(s) rendered, {len(takes) - len(left)} already there.")
    if missing := sum(not rendering.audio_file(take).exists() for take in rendering.takes):
        return print(f"{missing} more belong to other shards.")
    print(f"Next: leitmotif train --data {quoted(str(args.out))} --out RUN")
