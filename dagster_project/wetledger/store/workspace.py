"""What a calculation needs of the machine."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Workspace:
    """Where a function may write large tables, and how it reports its progress."""

    folder: Path
    progress: Callable[[str], None] = lambda _: None
