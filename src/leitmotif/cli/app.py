"""The `app` command."""

import os
import signal
import threading
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from leitmotif.app.server import serving
from leitmotif.app.studio import Studio
from leitmotif.cli.arguments import positive
from leitmotif.core.errors import require

HIGHEST_PORT = 65535


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="your recordings; your work is saved beside them")
    parser.add_argument("--port", type=positive, default=0, metavar="N", help="default: any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: Namespace) -> None:
    require(args.port <= HIGHEST_PORT, f"--port must be at most {HIGHEST_PORT}")
    studio = Studio(args.folder)
    with suppress(KeyboardInterrupt), serving(studio, args.port) as server:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends a training too
        print(f"Open {server.address}\nAll that you do is saved at once. Press Ctrl+C to stop.", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
    if studio.busy:
        os._exit(0)  # placing in a score cannot be broken off, and every file is whole
