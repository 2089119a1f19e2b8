"""Runs that meet with accidents, each in a real process. It prints what came of them, as JSON.

It is a program of its own so that it can import the slowest libraries once, and fork. Polars cannot be forked
once it has started its threads, so the stages are not among them.
"""

import gc
import json
import os
import shutil
import signal
import sys
from fnmatch import fnmatch
from pathlib import Path

gc.disable()

import dagster  # noqa: E402, F401
import matplotlib.figure  # noqa: E402, F401
import pandera.polars  # noqa: E402, F401

import wetledger  # noqa: E402
from files import checksums  # noqa: E402
from wetledger.checks import expectations  # noqa: E402, F401
from wetledger.cli import dispatch  # noqa: E402

# Each is the system call before which the process is killed, by Python's name for it and a part of its path.
MOMENTS = {
    "copying": ("shutil.copyfile", "drained_organic_soils"),
    "naming a result": ("open", ".building-*/result.json"),
    "sealing": ("os.chmod", "emissions.csv"),
    "moving the pointer": ("os.rename", ".latest.new"),
}


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def start(folder, log, moment=None, mishap=kill):
    if child := os.fork():
        return child
    status = 99
    try:
        os.dup2(written := os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        os.dup2(written, 2)

        def watch(event, arguments):
            if waiting and event == moment[0] and fnmatch(str(arguments[0]), f"*{moment[1]}*"):
                waiting.pop()()

        waiting = [mishap]
        if moment:
            sys.addaudithook(watch)
        status = dispatch(["run", str(folder)])
        sys.stdout.flush()
    finally:
        os._exit(status)


def outcome(child, folder, log, first):
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return {
        "status": status,
        "said": log.read_text(),
        "latest": wetledger.open_run(folder).path.name,
        "first": checksums(first),
        "left": sorted(path.name.split("-")[0] for path in (folder / "out").glob("[rs]*/.*")),
    }


def add_a_row(folder):
    lines = (file := folder / "activity" / "drained_organic_soils.csv").read_text().splitlines()
    file.write_text("\n".join([*lines, lines[1].replace("s0", f"s{len(lines)}")]))


def kills(folder, log):
    first = wetledger.open_run(folder).path
    found = {"before": {"latest": first.name, "first": checksums(first)}}
    add_a_row(folder)  # each run gets further with what the one before it stored
    for name, moment in MOMENTS.items():
        found[name] = outcome(start(folder, log, moment), folder, log, first)
    add_a_row(folder)
    together = [start(folder, log.with_suffix(f".{number}")) for number in range(2)]
    for number, child in enumerate(together):
        found[f"together {number}"] = outcome(child, folder, log.with_suffix(f".{number}"), first)
    return found


def full_disks(folder, log):
    """The output folder is a small file system, which is filled until a share of one run's size is free."""
    out = folder / "out"
    shutil.copytree(folder / "earlier", out, dirs_exist_ok=True)
    first, size = wetledger.open_run(folder).path, shutil.disk_usage(out).used
    found = {"before": {"latest": first.name, "first": checksums(first)}}
    add_a_row(folder)

    def fill(share=0):
        (out / "ballast").write_bytes(bytes(shutil.disk_usage(out).free - int(share * size)))

    for share in (0, 0.5):
        fill(share)
        found[str(share)] = outcome(start(folder, log), folder, log, first)
        (out / "ballast").unlink()
    found["half way"] = outcome(start(folder, log, ("os.rename", "store/.building-*"), fill), folder, log, first)
    (out / "ballast").unlink()
    found["after"] = outcome(start(folder, log), folder, log, first)
    return found


if __name__ == "__main__":
    inventory = Path(sys.argv[2])
    print(json.dumps({"kills": kills, "full_disks": full_disks}[sys.argv[1]](inventory, inventory.with_name("log"))))
