"""The `share` command."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from leitmotif.app.album import Album
from leitmotif.app.proposals import FINDS, ProposalStore
from leitmotif.app.sharing import PAGE, share, usual_place
from leitmotif.app.tasks import Task


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the recordings that you opened in the app")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: FOLDER-shared, beside it")
    parser.add_argument("--no-audio", action="store_true", help="leave the music out; readers can choose their own")
    parser.add_argument("--accepted-only", action="store_true", help="leave out the matches that nobody has reviewed")


def run(args: Namespace) -> int:
    album = Album(args.folder)
    out, proposals = args.out or usual_place(album), ProposalStore(album.home / FINDS, album.changes)
    for remark in album.left_out:
        print(f"warning: {remark}", file=sys.stderr)
    print(share(album, proposals, out, not args.no_audio, not args.accepted_only, task := Task()))
    for fault in (faults := [*album.faults.values(), *task.faults]):
        print(f"error: {fault}", file=sys.stderr)
    print(f"Open {out / PAGE}")
    return int(bool(faults))
