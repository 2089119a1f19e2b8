"""What an inventory's steps are given: its store, and the IO manager that passes results between them."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dagster as dg

from wetledger.defs.history import prune_history
from wetledger.pipeline.publishing import minding_room
from wetledger.pipeline.retention import prune
from wetledger.store.content import NotStoredError, Store, open_store
from wetledger.store.files import replace_file
from wetledger.store.leases import PINS
from wetledger.store.request import Progress, Request
from wetledger.store.results import Result
from wetledger.store.runs import run_built_by

PUBLISH = "publish"
_LATEST = "latest"


@dataclass(frozen=True)
class Names:
    """What one inventory's definitions are called. With no prefix it has the UI to itself."""

    prefix: str | None = None

    def of(self, name: str) -> str:
        name = name.replace("/", "_")
        return f"{self.prefix}_{name}" if self.prefix else name

    def key(self, name: str) -> dg.AssetKey:
        return dg.AssetKey([*filter(None, [self.prefix]), *name.split("/")])

    @property
    def job(self) -> str:
        return self.of("inventory")

    @property
    def folder(self) -> str:
        return self.of("inventory_folder")

    @property
    def io_manager(self) -> str:
        return self.of("result_store")

    def would_publish(self, run: dg.DagsterRun) -> bool:
        assets, steps = run.asset_selection, run.step_keys_to_execute or run.resolved_op_selection
        is_selected = self.key(PUBLISH) in assets if assets else not run.asset_check_selection
        return is_selected and (not steps or self.of(PUBLISH) in steps)


@dataclass(frozen=True)
class Folder:
    request: Request
    store: Store


class ResultStore(dg.IOManager):
    """A result is stored already, so this only pins its key for the run. Another run cannot then swap it."""

    def __init__(self, store: Store, earlier_tries: list[str]) -> None:
        self._store, self._earlier_tries = store, earlier_tries

    def handle_output(self, context: dg.OutputContext, obj: Result | None) -> None:
        if isinstance(obj, Result):
            for holder in (self._store.builder, _LATEST):
                self._pin(holder, context.asset_key, obj)

    def load_input(self, context: dg.InputContext) -> Result:
        pins = (
            self._file(holder, context.asset_key) for holder in (self._store.builder, *self._earlier_tries, _LATEST)
        )
        try:
            result = self._store.load(next(pin for pin in pins if pin.is_file()).read_text(encoding="ascii"))
        except (StopIteration, NotStoredError):
            name = context.asset_key.to_user_string()
            raise dg.Failure(
                f"The store has no valid result for {name}. Materialise that asset and its upstream assets."
            ) from None
        if not self._file(self._store.builder, context.asset_key).is_file():
            self._pin(self._store.builder, context.asset_key, result)
        return result

    def made_here(self, asset: dg.AssetKey) -> Result | None:
        pin = self._file(self._store.builder, asset)
        result = self._store.load(pin.read_text(encoding="ascii")) if pin.is_file() else None
        return result if result and result.record.made_by == self._store.builder else None

    def _file(self, holder: str, asset: dg.AssetKey) -> Path:
        return self._store.folder / PINS / holder / ".".join(asset.path)

    def _pin(self, holder: str, asset: dg.AssetKey, result: Result) -> None:
        (pin := self._file(holder, asset)).parent.mkdir(parents=True, exist_ok=True)
        (new := pin.with_name(f".{secrets.token_hex(8)}")).write_text(result.key, encoding="ascii")
        replace_file(new, pin)


def resources(request: Request, names: Names, progress: Progress | None = None) -> dict[str, dg.ResourceDefinition]:
    """With `progress` they are for one command's run, which does its own pruning."""

    @dg.resource(description=f"The inventory in {request.inventory}, whose runs and results go to {request.out}.")
    def folder(context: Any) -> Iterator[Folder]:
        now = request if progress else replace(request, today=datetime.now(UTC).date())
        with minding_room(now.out), open_store(now, context.run.run_id, progress or context.log.info) as store:
            before = run_built_by(now.out, store.builder)
            yield Folder(now, store)
        if not progress and not before and run_built_by(now.out, store.builder):
            prune(now.inventory, now.out, None, prune_history)

    @dg.io_manager(required_resource_keys={names.folder}, description="Passes results from one asset to the next.")
    def result_store(context: Any) -> ResultStore:
        earlier_tries, run = [], context.run
        while run and run.parent_run_id:
            earlier_tries.append(run.parent_run_id)
            run = context.instance.get_run_by_id(run.parent_run_id)
        return ResultStore(getattr(context.resources, names.folder).store, earlier_tries)

    return {names.folder: folder, names.io_manager: result_store}
