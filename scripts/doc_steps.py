"""The steps that a page of the manual tells its reader to take, so that a test or another system can follow them.

- A `console` block has commands after "$ ", each above some of the lines that it prints. "..." stands for any text.
- An `sh` block has commands alone. Only wetledger's own are followed.
- A block after a sentence that ends in a path and a colon is that file's text. After "Add", it goes at the file's end.
- "In `path`, change `one` to `other`" is an edit.
"""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
_STEP = re.compile(
    r"(?s)In `(?P<edited>[^`]+)`, change\s+`(?P<old>[^`]+)`\s+to\s+`(?P<new>[^`]+)`"
    r"|(?:(?P<add>Add this line to\s+)?`(?P<path>[^`\s]+)`:\n\n)?```(?P<language>\w+)\n(?P<text>.*?)```"
)


@dataclass(frozen=True)
class Command:
    words: list[str]
    printed: list[str]

    @property
    def status(self) -> int:
        return 1 if any(line.startswith("error ") for line in self.printed) else 0

    def missing_from(self, output: str) -> list[str]:
        """Return the lines that the page shows and the output lacks. The terminal's width may wrap them otherwise."""
        output = " ".join(output.replace("\\", "/").split())
        patterns = {line: ".*".join(map(re.escape, " ".join(line.split()).split("..."))) for line in self.printed}
        return [line for line, pattern in patterns.items() if not re.search(pattern, output)]


@dataclass(frozen=True)
class Edit:
    path: str
    new: str
    old: str | None = None  # None for the whole file, and "" for its end

    def make(self) -> None:
        file = Path(self.path)
        text = file.read_text(encoding="utf-8")  # the page edits only files that a command has written
        if self.old is None:
            text = self.new
        elif self.old:
            text = text.replace(self.old, self.new)
        else:
            text += self.new
        file.write_text(text, encoding="utf-8")


def steps(page: Path) -> list[Command | Edit]:
    found: list[Command | Edit] = []
    for step in _STEP.finditer(page.read_text(encoding="utf-8")):
        if step["edited"]:
            found.append(Edit(step["edited"], step["new"], step["old"]))
        elif step["language"] == "console":
            for command in re.split(r"(?m)^\$ ", step["text"])[1:]:
                line, *printed = command.splitlines()
                found.append(Command(shlex.split(line), printed))
        elif step["language"] == "sh":
            lines = [line for line in step["text"].splitlines() if line.startswith("wetledger ")]
            found += [Command(shlex.split(line, comments=True), []) for line in lines]
        elif step["path"]:
            found.append(Edit(step["path"], step["text"], "" if step["add"] else None))
    return found


def make_key(command: Command) -> None:
    """Run the tutorial's ssh-keygen with no passphrase, and list the key as its auditor does."""
    subprocess.run([*command.words, "-q", "-N", ""], check=True)
    Path("allowed_signers").write_text(f"coordinator {Path('my_key.pub').read_text()}")
