"""Dagster's UI on loopback, with the runs' reports beside it: a browser follows no link from a page to a file."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from dagster_webserver.app import create_app_from_workspace_process_context
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from wetledger.basics.errors import UsageError
from wetledger.defs.assets import REPORTS_ROUTE
from wetledger.store.runs import latest_id, run_folders

LOOPBACK = "127.0.0.1"


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise UsageError(f"Cannot listen on port {port}: it is in use, or not allowed. Choose another.") from error


@contextmanager
def serving(listener: socket.socket, workspace: Any, out: Path) -> Iterator[None]:
    def document(request: Request) -> Response:
        wanted, name = request.path_params["run"], request.path_params["name"]
        for run in run_folders(out):
            is_wanted = run.name == (latest_id(out) if wanted == "latest" else wanted)
            if is_wanted and name in {file.name for file in run.iterdir() if file.is_file()}:
                return FileResponse(run / name)
        return PlainTextResponse("There is no such run or file. It may have been pruned.", 404)

    app = create_app_from_workspace_process_context(workspace)
    app.router.routes.insert(0, Route(REPORTS_ROUTE + "/{run}/{name}", document))
    config = uvicorn.Config(_only_own_pages(app), log_level="error", lifespan="off", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(5)


def _only_own_pages(app: ASGIApp) -> ASGIApp:
    """The UI has no log-in, and any site that the user visits can have their browser call loopback."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        is_local = host.partition(":")[0] in (LOOPBACK, "localhost")
        if is_local and headers.get("origin", f"http://{host}") == f"http://{host}":
            await app(scope, receive, send)
        else:
            await PlainTextResponse(f"Open this page as {LOOPBACK} or localhost.", 403)(scope, receive, send)

    return guarded
