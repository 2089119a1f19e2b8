"""A run's row files, as a file system that can only be read.

DuckDB lets a query overwrite any local file that it is allowed to read, so a sealed database is allowed none.
"""

import threading
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from fsspec import AbstractFileSystem

ROOT = "wetledger://run"


class RowFiles(AbstractFileSystem):  # type: ignore[misc]
    protocol, cachable = "wetledger", False

    def __init__(self, run: Path, files: list[Path]) -> None:
        super().__init__()
        self._files = {self._strip_protocol(f"{ROOT}/{file.relative_to(run).as_posix()}"): file for file in files}

    def glob(self, path: str, **_: Any) -> list[str]:
        return [name for name in self._files if fnmatchcase(name, self._strip_protocol(path))]

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return {"name": path, "type": "file", "size": self._file(path).stat().st_size}

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self._file(path).stat().st_mtime, UTC)

    def _open(self, path: str, mode: str = "rb", **_: Any) -> "_SharedFile":
        if mode != "rb":
            raise PermissionError("a run's rows can only be read")
        return _SharedFile(self._file(path))

    def _file(self, path: str) -> Path:
        if (file := self._files.get(self._strip_protocol(path))) is None:
            raise FileNotFoundError(path)
        return file


class _SharedFile:
    """DuckDB's threads each seek and then read in one open file, so each needs a position of its own."""

    def __init__(self, path: Path) -> None:
        self._file, self._lock, self._positions = path.open("rb"), threading.Lock(), dict[int, int]()

    def seek(self, position: int) -> int:
        self._positions[threading.get_ident()] = position
        return position

    def tell(self) -> int:
        return self._positions.get(threading.get_ident(), 0)

    def read(self, size: int = -1) -> bytes:
        with self._lock:
            self._file.seek(self.tell())
            content = self._file.read(size)
            self.seek(self._file.tell())
        return content

    def close(self) -> None:
        self._file.close()
