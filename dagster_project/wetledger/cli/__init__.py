"""The `wetledger` command."""

import atexit
import gc
import io
import json
import os
import sys

import typer

from wetledger.basics.errors import OUT_OF_MEMORY, UsageError, is_out_of_memory
from wetledger.cli import commands, exports, next_year, unattended, verification  # noqa: F401  (each adds its commands)
from wetledger.cli.options import app

STOPPED, WRONG_USE, INTERRUPTED = 1, 2, 130

for command in app.registered_commands:  # a line of help is otherwise cut off, not wrapped
    command.short_help = (command.callback.__doc__ or "").partition("\n")[0]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a stratum's name must not crash an ASCII console
    _tune_for_a_short_life()
    sys.exit(dispatch(sys.argv[1:]))


def _tune_for_a_short_life() -> None:
    gc.set_threshold(2_000_000, 20, 20)  # by default, collecting takes a quarter of the time of the imports
    atexit.register(gc.freeze)  # and a second at the end
    # Polars would give each batch's memory back to the system, and pay to have it again for the next.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000,oversize_threshold:0")


def dispatch(arguments: list[str]) -> int:
    """Run a command and return its exit status. No failure ends in a traceback."""
    try:
        status = int(app(arguments or ["--help"], prog_name="wetledger", standalone_mode=False) or 0)
        if status != INTERRUPTED:  # Typer turns Ctrl-C into this status
            return status
        message = "Interrupted."
    except UsageError as error:
        status, message = WRONG_USE, str(error)
    except typer.TyperException as error:
        status, message = WRONG_USE, f"{error.format_message()} See `wetledger --help`."
    except (typer.Abort, KeyboardInterrupt):
        status, message = INTERRUPTED, "Interrupted."
    except OSError as error:
        status, message = STOPPED, str(error)
    except Exception as error:
        status = STOPPED
        message = f"wetledger crashed: {type(error).__name__}: {error}. Use the Python API to see the traceback."
        message = f"wetledger {OUT_OF_MEMORY}" if is_out_of_memory(error) else message
    from wetledger.cli.text import printable

    print(f"error: {printable(message)}", file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"status": "error", "message": message}))
    return status
