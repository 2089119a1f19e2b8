"""Run every example and the README's commands with the Python that runs this, as on another system.

python scripts/try_commands.py [FOLDER] works in that folder, such as one on a network drive.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

README = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")
COMMAND = [sys.executable, "-m", "wetledger"]
EXAMPLES = ("ireland", "showcase", "mapped", "landowner")
LEFT_OUT = ("--etf",)  # which needs the Party's own exchange file
SIGNING = ("sign ", "--signers")
SERVE_WITHIN_S = 600


def run(line: str) -> None:
    began = time.monotonic()
    done = subprocess.run([*COMMAND, *shlex.split(line)], capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise SystemExit(f"FAILED wetledger {line}\n{done.stdout}{done.stderr}")
    print(f"{time.monotonic() - began:5.0f} s  wetledger {line}", flush=True)


def readme_commands() -> list[str]:
    blocks = "".join(re.findall(r"(?s)```(?:sh|console)\n(.*?)```", README))
    lines = re.findall(r"(?m)^(?:\$ )?wetledger (.*?)(?: +#.*)?$", blocks)
    return [line.replace(" --attach filled.json", "") for line in lines]


def fill_in(folder: Path) -> None:
    """Do to a blank inventory what the README asks."""
    settings = folder / "inventory.toml"
    years = re.sub(r"(?m)^(first|last)_year = \d+", r"\1_year = 2020", settings.read_text(encoding="utf-8"))
    settings.write_text(f"settle_s = 2\n{years}", encoding="utf-8")
    (folder / "activity/drained_organic_soils.csv").write_text(re.findall(r"(?s)```csv\n(.*?)```", README)[0])


def make_a_key() -> bool:
    if not shutil.which("ssh-keygen"):
        return False
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "my_key"], check=True)
    Path("allowed_signers").write_text(f"coordinator {Path('my_key.pub').read_text()}")
    return True


def serve_and_edit(folder: Path) -> None:
    """Start the server behind a proxy that does not exist, edit a table, and wait for the rebuild."""
    proxy = dict.fromkeys(["http_proxy", "https_proxy"], "http://127.0.0.1:9")
    began, log = time.monotonic(), Path("serve.txt")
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
        table = folder / "activity/drained_organic_soils.csv"
        table.write_text(table.read_text().replace("12500", "12600"))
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
            run(line)
    left_out = LEFT_OUT if make_a_key() else (*LEFT_OUT, *SIGNING)
    for line in readme_commands():
        if line.startswith("serve "):
            serve_and_edit(Path("mine"))
        elif any(words in line for words in left_out):
            print(f"left out: wetledger {line}")
        else:
            run(line.replace("<id>", Path("mine/out/latest").read_text().strip()) if "<id>" in line else line)
        if line == "init mine":
            fill_in(Path("mine"))


if __name__ == "__main__":
    main()
