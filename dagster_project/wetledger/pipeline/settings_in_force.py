"""The settings that apply outside a run, such as its schedule."""

from contextlib import suppress
from pathlib import Path

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Findings
from wetledger.basics.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.store.runs import INPUTS_FOLDER, find_run


def settings_in_force(inventory: Path, out: Path) -> Settings:
    """Read the settings. If the file is broken, read the latest run's, so that breaking it silences no alarm."""
    faults = Findings()
    with suppress(OSError):
        settings = read_settings(inventory / SETTINGS_FILE, faults)
        if all(fault.column not in (None, "name", "on_failure") for fault in faults):
            return settings
    with suppress(UsageError):
        inventory = find_run(out) / INPUTS_FOLDER
    return read_settings(inventory / SETTINGS_FILE, faults)


def settings_to_serve(inventory: Path) -> Settings:
    """Read the settings, and refuse any fault: a faulty schedule must not start a server that never rebuilds."""
    settings = read_settings(inventory / SETTINGS_FILE, faults := Findings())
    for fault in faults:
        raise OSError(f"{SETTINGS_FILE}{f' row {fault.row}' if fault.row else ''}: {fault.message}")
    return settings
