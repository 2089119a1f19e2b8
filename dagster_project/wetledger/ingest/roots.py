"""Where the paths in an inventory lead: from its folder, or from a named root such as @gis."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

_ROOTED = re.compile(r"@([A-Za-z][\w-]*)(?:/(.*))?", re.ASCII | re.DOTALL)


def variable_for(kind: str, name: str) -> str:
    """Return the environment variable that says where a named root or database is."""
    return f"WETLEDGER_{kind}_{name.upper().replace('-', '_')}"


@dataclass(frozen=True)
class Home:
    """An inventory's folder. A run's copy of one `is_sealed`, and no root leads out of it."""

    folder: Path
    is_sealed: bool = False

    def split(self, name: str) -> tuple[Path, str, str]:
        """Return the folder that a path starts from, the root that names that folder, and the rest of the path."""
        if (variable := self._variable(name)) and (place := os.environ.get(variable)):
            root, _, rest = name.partition("/")
            return Path(place).absolute(), f"{root}/", rest
        return self.folder, "", name

    def path(self, name: str) -> Path:
        start, _, rest = self.split(name.replace("\\", "/") if name.startswith("@") else name)
        return start / rest

    def where_it_starts(self, name: str) -> str:
        """Return a sentence for a path that leads to no file."""
        if not (variable := self._variable(name)):
            return "Paths are relative to the inventory folder."
        root = name.partition("/")[0]
        if not (place := os.environ.get(variable)):
            return f"Set the environment variable {variable} to the folder that {root} stands for on this machine."
        if not Path(place).is_dir():
            return (
                f"{variable} says that {root} is {place}, but that folder does not exist. "
                "Make sure that the drive is connected."
            )
        return f"On this machine, {variable} says that {root} is {place}."

    def _variable(self, name: str) -> str | None:
        rooted = _ROOTED.fullmatch(name)
        if not rooted or self.is_sealed or os.path.lexists(self.folder / f"@{rooted[1]}"):
            return None
        return variable_for("ROOT", rooted[1])
