"""The live page's server. It answers only GET, only on loopback, and maps no address to a file."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Flask, Response, abort
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from heco.commands.watch.page import Page
from heco.errors import InputError
from heco.report.templating import fill
from heco.store import Store

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def application(store: Store) -> Flask:
    app = Flask(__name__, static_folder=None)
    page = Page(store)
    # Any site could otherwise read the page, by pointing its own name at 127.0.0.1. Any port will do, for ssh -L.
    app.config["TRUSTED_HOSTS"] = ["127.0.0.1", "localhost"]

    @app.get("/")
    def whole() -> str:
        return page.whole()

    @app.get("/live.js")
    def script() -> Response:
        return Response(fill("live/live.js"), mimetype="text/javascript")

    @app.get("/parts/<name>")
    def part(name: str) -> str:
        if name not in page.parts:
            abort(404)
        return page.parts[name].html()

    @app.get("/runs/<run_id>")
    def log(run_id: str) -> str:
        return page.log(run_id) or abort(404, "This run has no failure in the store. It may have been done since.")

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    return app


@contextmanager
def listening(app: Flask, port: int) -> Iterator[BaseWSGIServer]:
    try:
        listener = socket.create_server(("127.0.0.1", port))  # Werkzeug's own attempt would end the process
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port}: {cause}; --port 0 takes any free one") from None
    port = listener.getsockname()[1]
    with listener, make_server("127.0.0.1", port, app, True, request_handler=_Quiet, fd=listener.fileno()) as server:
        yield server


class _Quiet(WSGIRequestHandler):
    def log(self, *_: object) -> None:
        pass
