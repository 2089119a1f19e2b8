"""Run every example, the README's commands and the tutorial with the Python that runs this, as on another system.

python scripts/try_commands.py [FOLDER] works in that folder, such as one on a network drive.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from doc_steps import README, TUTORIAL, Command, Edit, make_key, steps

COMMAND = [sys.executable, "-m", "wetledger"]
EXAMPLES = ("ireland", "showcase", "mapped", "landowner")
LEFT_OUT = {"--etf"}  # which needs the Party's own exchange file
SIGNING = {"ssh-keygen", "sign", "--signers"}
SERVE_WITHIN_S = 600


def run(command: Command) -> None:
    began, line = time.monotonic(), " ".join(command.words)
    done = subprocess.run([*COMMAND, *command.words[1:]], capture_output=True, text=True, errors="replace")
    if done.returncode != command.status:
        raise SystemExit(f"FAILED {line}\n{done.stdout}{done.stderr}")
    print(f"{time.monotonic() - began:5.0f} s  {line}", flush=True)


def serve_and_edit(folder: Path) -> None:
    """Start the server behind a proxy that does not exist, edit a setting, and wait for the rebuild."""
    proxy = dict.fromkeys(["http_proxy", "https_proxy"], "http://127.0.0.1:9")
    began, log, settings = time.monotonic(), Path("serve.txt"), folder / "inventory.toml"
    settings.write_text(f"settle_s = 2\n{settings.read_text(encoding='utf-8')}", encoding="utf-8")
    with log.open("w") as written:
        command = [*COMMAND, "serve", str(folder), "--port", "0"]
        server = subprocess.Popen(command, stdout=written, stderr=written, env=os.environ | proxy)

    def wait_for(words: str) -> None:
        while words not in log.read_text():
            if server.poll() is not None or time.monotonic() > began + SERVE_WITHIN_S:
                raise SystemExit(f"FAILED wetledger serve never said {words}\n{log.read_text()}")
            time.sleep(1)

    try:
        wait_for("Dagster is at")
        Edit(str(settings), "settle_s = 2\nmonte_carlo_seed = 1", "settle_s = 2").make()
        wait_for("Published")
    finally:
        server.kill()
    print(f"{time.monotonic() - began:5.0f} s  wetledger serve {folder}, which rebuilt after an edit", flush=True)


def main() -> None:
    os.chdir(tempfile.mkdtemp(dir=next(iter(sys.argv[1:]), None)))
    print(f"On {sys.platform}, in {Path.cwd()}")
    for example in EXAMPLES:
        folder = "demo" if example == "ireland" else example
        for line in (f"init {folder} --example {example}", f"run {folder}", f"verify {folder} --strict"):
            run(Command(["wetledger", *line.split()], []))
    left_out = LEFT_OUT if shutil.which("ssh-keygen") else LEFT_OUT | SIGNING
    for step in (*steps(TUTORIAL), *steps(README)):
        if isinstance(step, Edit):
            step.make()
        elif left_out.intersection(step.words):
            print(f"left out: {' '.join(step.words)}")
        elif step.words[0] == "ssh-keygen":
            make_key(step)
        elif step.words[1] == "serve":
            serve_and_edit(Path(step.words[2]))
        else:
            run(step)


if __name__ == "__main__":
    main()
