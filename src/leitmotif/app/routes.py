"""The app's addresses. Each reads its request, makes one call, and answers; a fault comes back as a message."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Route

from leitmotif.app import hearing, ring, sharing, training
from leitmotif.app.edits import Conflict
from leitmotif.app.records import field, optional_number, span
from leitmotif.app.sounds import outline, playable
from leitmotif.app.studio import Studio
from leitmotif.app.tasks import Stopped, explained
from leitmotif.app.tracks import Track, lies_in
from leitmotif.app.wishes import CLIPS
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.motifs import TYPED_TEMPO
from leitmotif.core.note_maps import LOWEST, PITCHES, RATE
from leitmotif.report.assets import Additions, page

MAX_UPLOAD_MB = 50
PAGE = Path(__file__).with_name("page")
SCRIPTS = (
    "link.js",
    "pictures.js",
    "roll.js",
    "marking.js",
    "sources.js",
    "review.js",
    "own_motif.js",
    "dialogs.js",
    "discovery.js",
)
ADDITIONS = Additions([PAGE / "parts.html"], [PAGE / "app.css"], [PAGE / name for name in SCRIPTS])
BYTES = "application/octet-stream"

Handler = Callable[[Request, bytes], Any]


class Routes:
    def __init__(self, studio: Studio) -> None:
        self.studio, self.album = studio, studio.album

    def application(self) -> Starlette:
        getting: dict[str, Handler] = {
            "/": self.page,
            "/news": self.news,
            "/tracks/{track}/audio": self.audio,
            "/tracks/{track}/wave": self.wave,
            "/tracks/{track}/notes": self.note_map,
            "/model.onnx": self.model,
            "/shared/{name:path}": self.shared,
        }
        posting: dict[str, Handler] = {
            "/edit": self.edit,
            "/tracks/{track}/hear": self.hear,
            "/typed": self.typed,
            "/upload": self.upload,
            "/discover": self.discover,
            "/train": self.train,
            "/share": self.share,
            "/stop/{task}": self.stop,
        }
        tables = (("GET", getting), ("POST", posting))
        return Starlette(routes=[_route(path, verb, own) for verb, table in tables for path, own in table.items()])

    def page(self, *_: Any) -> Response:
        news = self.studio.news()
        facts = {
            "live": True,
            "leftOut": self.album.left_out,
            "uploadLimit": MAX_UPLOAD_MB,
            "noteMap": {"rate": RATE, "lowest": LOWEST, "pitches": PITCHES},
            "canTrain": training.can_train(),
            "sharePlace": str(self.studio.shared or sharing.usual_place(self.album)),
            "likelyScore": ring.likely_score(self.album),
        }
        glyphs = "".join(news.pop("glyphs").values())
        return HTMLResponse(page(self.album.title, {**news, **facts}, glyphs, ADDITIONS).encode(errors="replace"))

    def news(self, request: Request, _: bytes) -> Any:
        since = request.query_params.get("since", "0")
        require(since.isdecimal() and len(since) < 19, "`since` must be a whole number")
        return self.studio.news(int(since), request.query_params.get("layout", ""))

    def audio(self, request: Request, _: bytes) -> Response:
        return FileResponse(playable(self._track(request).audio))

    def wave(self, request: Request, _: bytes) -> Response:
        self.studio.indexer.wanted = track = self._track(request)
        return Response(outline(track.audio)[0], media_type=BYTES)

    def note_map(self, request: Request, _: bytes) -> Response:
        return Response(self.studio.indexer.note_map(self._track(request)), media_type=BYTES)

    def model(self, *_: Any) -> Response:
        return _file(self.album.folder, self.studio.model, BYTES)

    def shared(self, request: Request, _: bytes) -> Response:
        """Only what sharing has written, since a browser does not follow a link from here to a file."""
        name, out = request.path_params["name"], self.studio.shared
        if not (out and (name == sharing.PAGE or sharing.AUDIO_FILE.fullmatch(name))):
            raise HTTPException(404)
        return _file(out, out / name)

    def edit(self, _: Request, body: bytes) -> None:
        self.studio.edit(_json(body))

    def hear(self, request: Request, body: bytes) -> Any:
        start, end = span(_json(body))
        return hearing.marked(self.studio.indexer.rows(self._track(request)), start, end)

    def typed(self, _: Request, body: bytes) -> Any:
        asked = _json(body)
        tempo = optional_number(asked, "tempo", 10, 600) or TYPED_TEMPO
        return hearing.typed(field(asked, "notes", str), tempo, field(asked, "respell", bool, False))

    def upload(self, request: Request, body: bytes) -> Any:
        name = request.query_params.get("name", "The file")[-200:]
        return hearing.dropped(name, body, self.studio.method, self.album.home / CLIPS)

    def discover(self, *_: Any) -> None:
        self.studio.discover()

    def train(self, *_: Any) -> None:
        self.studio.train()

    def share(self, _: Request, body: bytes) -> None:
        asked = _json(body)
        place = field(asked, "out", str).strip()
        require(bool(place) and "\0" not in place, "Name a folder to write to.")
        out = sharing.usual_place(self.album).parent / Path(place).expanduser()
        self.studio.share(out, field(asked, "audio", bool), field(asked, "unreviewed", bool))

    def stop(self, request: Request, _: bytes) -> None:
        if (name := request.path_params["task"]) not in {"training", "sharing", "discovery"} & self.studio.tasks.keys():
            raise HTTPException(404)
        self.studio.tasks[name].stopping.set()

    def _track(self, request: Request) -> Track:
        """The file may have become a link since the folder was read."""
        track = self.album.by_id.get(request.path_params["track"])
        if not (track and lies_in(self.album.folder, track.audio)):
            raise HTTPException(404)
        return track


def _file(folder: Path, path: Path, kind: str | None = None) -> Response:
    if not (path.is_file() and lies_in(folder, path)):
        raise HTTPException(404)
    return FileResponse(path, media_type=kind)


def _json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise LeitmotifError("the request is not JSON") from error


async def _body(request: Request) -> bytes:
    limit, body = MAX_UPLOAD_MB << 20, bytearray()
    too_large = HTTPException(413, f"A file may have {MAX_UPLOAD_MB} MB. Cut the motif out of it first.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return bytes(body)


def _route(path: str, verb: str, handler: Handler) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            answer, status = await run_in_threadpool(handler, request, await _body(request)), 200
        except HTTPException as error:
            answer, status = {"error": error.detail}, error.status_code
        except (ClientDisconnect, Stopped):
            answer, status = {"error": "The app is stopping."}, 503
        except Exception as error:
            status = 409 if isinstance(error, Conflict) else 400 if isinstance(error, LeitmotifError) else 500
            answer = {"error": explained(error)}
        return (
            answer if isinstance(answer, Response) else Response(json.dumps(answer), status, None, "application/json")
        )

    return Route(path, endpoint, methods=[verb])
