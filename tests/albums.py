"""Helpers for the tests of the app."""

import json
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from browsing import watched
from leitmotif.app.server import serving
from leitmotif.app.studio import Studio
from leitmotif.io.files import file_digest, value_digest
from leitmotif.io.labels.annotations import read_events

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 360, "height": 740}
SETTLED = "!keeper.unsent && !data.status.indexing && !data.status.searching.length"
HOSTILE = '=</script><img src=x onerror="document.title=1">;{{style}}'


def new_motif(label, **fields):
    return {"motifs": [{"after": {"label": label, **fields}}]}


def verdict(track, label, start, end, right=True, **more):
    """An edit. `track` is a name."""
    after = {"label": label, "start": start, "end": end, "right": right}
    return {"decisions": [{"track": value_digest(track)[:12], "after": after, **more}]}


def completed(track, *labels):
    return {"complete": [{"track": value_digest(track)[:12], "before": [], "after": list(labels)}]}


def undone(edit):
    def swapped(change):
        return {**change, "before": change.get("after"), "after": change.get("before")}

    return {kind: [swapped(change) for change in reversed(changes)] for kind, changes in edit.items()}


def digests(folder, pattern="*"):
    return {path.relative_to(folder): file_digest(path) for path in folder.rglob(pattern) if path.is_file()}


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: object

    def json(self):
        return json.loads(self.body)


class Client:
    """Of one address that the app has printed. Paths are sent as they are written."""

    def __init__(self, address):
        parts = urlsplit(address)
        self.address, self.port, self.token = address, parts.port, parts.query.removeprefix("token=")
        self.cookie = {"Cookie": f"leitmotif-{self.port}={self.token}"}

    def ask(self, path, body=None, headers=None, cookie=True):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=180)
        try:
            sent = json.dumps(body).encode() if isinstance(body, dict | list) else body
            all_headers = {**(self.cookie if cookie else {}), **(headers or {})}
            connection.request("GET" if body is None else "POST", path, sent, all_headers)
            response = connection.getresponse()
            return Answer(response.status, response.read(), response.headers)
        finally:
            connection.close()

    def settled(self):
        """The news, if nothing is being indexed or sought."""
        news = self.ask("/news").json()
        return not (news["status"]["indexing"] or news["status"]["searching"]) and news


@contextmanager
def running_app(folder):
    studio = Studio(folder)
    with serving(studio) as server:
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            client = Client(server.address)
            client.studio, client.listener = studio, server.listener
            yield client
        finally:
            server.stop()
            thread.join()


@contextmanager
def opened(browser, address, **options):
    with watched(browser, address.partition("?")[0], viewport=LAPTOP, **options) as context:
        (page := context.new_page()).goto(address)
        yield page


@contextmanager
def app_page(browser, folder, *edits):
    with running_app(folder) as app:
        assert all(app.ask("/edit", edit).status == 200 for edit in edits)
        with opened(browser, app.address) as page:
            page.app = app
            yield page


def labelled(folder):
    return [(path.stem[0], round(e.start)) for path in sorted(folder.glob("*.csv")) for e in read_events(path)]
