"""What a build is asked to do. It is apart from the stages, so that an unchanged inventory need not load them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from wetledger.basics.errors import UsageError
from wetledger.basics.words import squash
from wetledger.store.runs import DEFAULT_OUT

if TYPE_CHECKING:
    from os import PathLike

    from wetledger.store.previous import Earlier

Progress = Callable[[str], None]
NotRead = tuple[str, str, str]  # a finding's check, message and file


class Step(str):
    """Progress that knows how far it has come. To whoever knows no better, it is text."""

    doing: str
    share: float

    def __new__(cls, doing: str, done: int, total: int) -> Step:
        step = super().__new__(cls, f"{doing}, {done / total:.0%}")
        step.doing, step.share = doing, done / total
        return step


@dataclass(frozen=True)
class Request:
    inventory: Path
    out: Path
    strict: bool = False
    data_docs: bool = False
    scheduler: str | None = None  # of Dask
    is_rebuild: bool = False  # to verify a run, which writes no documents and runs no model
    previous: Path | None = None  # the previous submission, in place of the setting
    compared_with: Earlier | None = None  # in place of the last published run
    not_read: list[NotRead] | None = None  # in a rebuild, whose folder lacks the files that were passed over
    today: date = field(default_factory=lambda: datetime.now(UTC).date())

    def __post_init__(self) -> None:
        if self.scheduler and find_spec("distributed") is None:
            raise UsageError(
                'A scheduler needs Dask. To install it, run this in wetledger\'s folder: pip install ".[cluster]"'
            )


def inventory_folder(folder: str | PathLike[str]) -> Path:
    path = Path(folder)
    if not path.is_dir():
        raise UsageError(f"There is no folder {path}. Start an inventory with `wetledger init`.")
    if not any(squash(entry.name) in ("inventorytoml", "activity") for entry in path.iterdir()):
        raise UsageError(
            f"{path} is not an inventory folder, because it has no inventory.toml. "
            "Start an inventory with `wetledger init`."
        )
    return path


def out_folder(inventory: Path, out: str | PathLike[str] | None) -> Path:
    output = (inventory / DEFAULT_OUT if out is None else Path(out)).resolve()
    if output.is_relative_to((inventory / "activity").resolve()):
        raise UsageError(
            "The output folder cannot be inside activity/, because its files would be read as activity data. "
            "Choose another folder."
        )
    return output
