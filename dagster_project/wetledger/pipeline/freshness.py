"""Whether the newest run is what a new one would be. Nothing slow is imported here."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wetledger.basics.errors import UsageError
from wetledger.ingest.roots import Home
from wetledger.ingest.watching import Watched, stamp_of
from wetledger.store.files import checksum
from wetledger.store.manifest import read_manifest
from wetledger.store.previous import submission_id
from wetledger.store.release import release
from wetledger.store.request import Request
from wetledger.store.runs import INPUTS_FOLDER, latest_id, newest_run


def current_run(request: Request) -> Path | None:
    """The newest run, published or blocked, if nothing that it rests on has changed."""
    run = newest_run(request.out)
    return None if what_changed(request, run) else run


def what_changed(request: Request, run: Path | None) -> str | None:
    if run is None:
        return "There is no run yet."
    try:
        manifest = read_manifest(run)
        if manifest["crashed"] or (manifest["status"] == "published" and run.name != latest_id(request.out)):
            return "The last run did not finish."
        for change in changes_since(request, manifest):
            return change
        is_whole = all((run / name).stat().st_size == file["bytes"] for name, file in manifest["files"].items())
    except (UsageError, OSError, KeyError, TypeError):
        return "The last run cannot be compared with the inputs."
    return None if is_whole else "The last run is damaged."


def changes_since(request: Request, manifest: dict[str, Any]) -> Iterator[str]:
    if manifest["release"] != release():
        yield "wetledger, its default factors or its libraries have changed."
    if (manifest["strict"], manifest["data_docs"]) != (request.strict, request.data_docs):
        yield "The last run used different options."
    if manifest["first_expiry"] and request.today.isoformat() > manifest["first_expiry"]:
        yield "A waiver has expired."
    if manifest["uses_run_date"] and request.today.isoformat() != manifest["waivers_as_of"]:
        yield "A query or a check uses the date of the run, and the date has changed."
    watched, home = Watched(**manifest["watched"]), Home(request.inventory)
    for name in sorted(watched.names_now(home) ^ watched.files.keys()):
        yield f"{name} was {'removed' if name in watched.files else 'added'}."
    for name, then in watched.files.items():
        path = home.path(name)
        if then and stamp_of(path) != then["stamp"]:
            kept = then["copy"] and manifest["files"][f"{INPUTS_FOLDER}/{then['copy']}"]
            if not kept or kept["bytes"] != path.stat().st_size or kept["sha256"] != checksum(path):
                yield f"{name} has changed."
    named = manifest["settings"] and manifest["settings"]["previous_submission"]
    submission = request.previous or (named and home.path(named))
    if manifest["previous_submission"] != (submission_id(submission) if submission else None):
        yield "The previous submission has changed."
    for name, digest in _digests_now(watched):
        if digest != watched.databases[name]["digest"]:
            yield f"The database {name} {'has changed' if digest else 'cannot be read'}."


def _digests_now(watched: Watched) -> Iterator[tuple[str, str | None]]:
    """Ask each database for a digest of its tables. It is None if they cannot be read."""
    for name, then in watched.databases.items():
        from wetledger.ingest.postgres.copying import digest_now

        yield name, digest_now(name, then["tables"], then["time_limit_s"])


def stamps_now(request: Request) -> str:
    """A digest that stays the same while nobody writes to an input. No file is read, but each database is asked."""
    try:
        run = newest_run(request.out)
        watched = Watched(**read_manifest(run)["watched"]) if run else Watched()
    except (UsageError, KeyError, TypeError):
        watched = Watched()
    home = Home(request.inventory)
    stamps = {
        name: None if watched.files.get(name) == {} or home.path(name).is_dir() else stamp_of(home.path(name))
        for name in watched.names_now(home)
    }
    return hashlib.sha256(json.dumps([stamps, dict(_digests_now(watched))], sort_keys=True).encode()).hexdigest()
