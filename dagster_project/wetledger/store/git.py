"""The commit that an inventory's files were at, if git keeps them."""

import os
import subprocess
from pathlib import Path
from typing import Any

from wetledger.basics.settings import SETTINGS_FILE

# What `init` writes. Git would otherwise change line ends between systems, and so each file's checksum.
GIT_FILES = {".gitignore": "/out/\n", ".gitattributes": "* -text\n"}
_TIME_LIMIT_S = 60


def commit_of(inventory: Path, out: Path) -> dict[str, Any] | None:
    """Return the `commit`, and whether the inventory `has_uncommitted_changes`. None means that git does not know."""

    def git(*arguments: str) -> str:
        # Neither a lock, nor a helper that watches files, nor a fetch of missing objects.
        command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", "-C", str(inventory), *arguments]
        environment = os.environ | {"GIT_NO_LAZY_FETCH": "1"}
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, env=environment, timeout=_TIME_LIMIT_S, check=True
        )
        return done.stdout.decode(errors="replace").strip()

    folder = inventory.resolve()
    without_runs = [f":(exclude,literal){out.relative_to(folder).as_posix()}"] if folder in out.parents else []
    try:
        git("ls-files", "--error-unmatch", SETTINGS_FILE)  # a folder that git ignores is in no commit
        changes = git("status", "--porcelain", "--untracked-files=normal", "--", ".", *without_runs)
        return {"commit": git("rev-parse", "HEAD"), "has_uncommitted_changes": bool(changes)}
    except (OSError, subprocess.SubprocessError):
        return None
