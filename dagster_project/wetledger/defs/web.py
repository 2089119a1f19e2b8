"""Dagster's UI on loopback, with the runs' reports beside it: a browser follows no link from a page to a file."""

import json
import socket
import urllib.error
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from wetledger.basics.errors import UsageError
from wetledger.store.runs import REPORTS_ROUTE, latest_id, run_folders

LOOPBACK = "127.0.0.1"
ANSWER_WITHIN_S = 15
_HEARTBEAT = '{instance {daemonHealth {daemonStatus(daemonType: "SENSOR") {lastHeartbeatTime}}}}'
_CANCEL = """mutation ($ids: [String!]!) {
    terminateRuns(runIds: $ids, terminatePolicy: MARK_AS_CANCELED_IMMEDIATELY) {__typename}
}"""


def free_port(wanted: int) -> int:
    try:
        with socket.create_server((LOOPBACK, wanted)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        raise UsageError(
            f"Cannot listen on port {wanted}: it is in use, or not allowed. Choose another port with --port."
        ) from error


def guard_every_server(out: Path) -> None:
    """Dagster's webserver has no hook for middleware, so it is added as the server hands its app to Uvicorn."""

    def run(app: ASGIApp, usual: Any = uvicorn.run, **options: Any) -> None:
        usual(_with_reports_and_guard(app, out), **options)

    uvicorn.run = run  # type: ignore[assignment]


def is_up(address: str) -> bool:
    """It proves the guard too, which a later Dagster might get round."""
    try:
        _ask(f"{address}/server_info", None, Origin="http://elsewhere.invalid")
    except urllib.error.HTTPError as refusal:
        return refusal.code == 403
    except OSError:
        return False
    raise OSError(
        "This version of Dagster's UI cannot be protected against requests from other websites. Upgrade wetledger."
    )


def mark_as_cancelled(address: str, run_ids: list[str]) -> None:
    _ask(f"{address}/graphql", json.dumps({"query": _CANCEL, "variables": {"ids": run_ids}}).encode())


def webserver_answers(address: str) -> bool:
    try:
        _ask(f"{address}/server_info", None)
    except OSError:
        return False
    return True


def last_heartbeat(address: str) -> float:
    """Return when the daemon that runs the sensors last said that it was alive, or 0."""
    answer = _ask(f"{address}/graphql", json.dumps({"query": _HEARTBEAT}).encode())
    try:
        return float(json.loads(answer)["data"]["instance"]["daemonHealth"]["daemonStatus"]["lastHeartbeatTime"] or 0)
    except (KeyError, TypeError, ValueError) as error:
        raise OSError("Dagster's UI did not report the daemon's heartbeat.") from error


def _ask(url: str, body: bytes | None, **headers: str) -> bytes:
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"} | headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=ANSWER_WITHIN_S
        ) as answer:
            return bytes(answer.read())
    except HTTPException as error:  # as when the UI is killed in the middle of an answer
        raise OSError(str(error)) from error


def _with_reports_and_guard(app: ASGIApp, out: Path) -> ASGIApp:
    def document(request: Request) -> Response:
        wanted, name = request.path_params["run"], request.path_params["name"]
        for run in run_folders(out):
            is_wanted = run.name == (latest_id(out) if wanted == "latest" else wanted)
            if is_wanted and name in {file.name for file in run.iterdir() if file.is_file()}:
                return FileResponse(run / name)
        return PlainTextResponse("There is no such run or file. It may have been pruned.", 404)

    reports = Starlette(routes=[Route(REPORTS_ROUTE + "/{run}/{name}", document)])

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        """The UI has no log-in, and any site that the user visits can have their browser call loopback."""
        if scope["type"] == "lifespan":
            return await app(scope, receive, send)
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        is_local = host.partition(":")[0] in (LOOPBACK, "localhost")
        if not is_local or headers.get("origin", f"http://{host}") != f"http://{host}":
            return await PlainTextResponse(f"Open this page as {LOOPBACK} or localhost.", 403)(scope, receive, send)
        return await (reports if scope["path"].startswith(f"{REPORTS_ROUTE}/") else app)(scope, receive, send)

    return guarded
