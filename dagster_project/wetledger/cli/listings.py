"""What `runs` and `factors` print."""

from pathlib import Path

import polars as pl

from wetledger.cli.text import near_path, number, say, table


def runs(found: pl.DataFrame, folder: Path) -> None:
    if not found.height:
        say(f"There are no runs in {folder}. Make a run with `wetledger run`. If you used --out, name that folder.")
        return
    rows = [
        [
            run["run_id"],
            run["status"] + (" (latest)" if run["latest"] else ""),
            *("" if run[count] is None else f"{run[count]:,}" for count in ("errors", "warnings")),
            run["label"] or "",
            run["signed_by"] or "",
        ]
        for run in found.iter_rows(named=True)
    ]
    say(f"The runs are in {near_path(Path(found['run_dir'][0]).parent)}. Each name begins with the start time in UTC.")
    table(["Run", "Status", "Errors", "Warnings", "Label", "Signed by"], rows, right=[2, 3])
    if found["signed_by"].count():
        say(
            "The signers' names come from their keys and are not confirmed. "
            "To confirm them, use `wetledger verify RUN --signers FILE`."
        )


def factors(found: pl.DataFrame) -> None:
    if not found.height:
        say(
            "No default factor matches all these words. "
            "Use fewer words, or run `wetledger factors` to list all factors."
        )
    for (parameter, unit, reference), group in found.group_by("parameter", "unit", "reference", maintain_order=True):
        say(f"{parameter} ({unit}): {reference}", "bold")
        rows = []
        for factor in group.iter_rows(named=True):
            interval, evidence = "", factor["evidence"]
            if factor["lower"] is not None:
                interval = f"{number(factor['lower'])} to {number(factor['upper'])}"
                if (kind := factor["interval_kind"]) != "ci95":
                    interval += f" ({'standard error' if kind == 'se' else kind})"
                if factor["interval_evidence"] != evidence:
                    evidence += f"; for the interval: {factor['interval_evidence']}"
            land = ", ".join(part.partition("=")[2] or part for part in factor["applies_to"].split(", "))
            rows.append(
                [
                    land.replace("|", " or "),
                    factor["notation_key"] or number(factor["value"]),
                    interval,
                    evidence,
                ]
            )
        table(["Applies to", "Value", "Interval (95% unless stated)", "Evidence"], rows, right=[1])
        say()


def parameters(found: pl.DataFrame) -> None:
    if not found.height:
        say("No parameter matches all these words. Use fewer words.")
    for (name,), group in found.group_by("tables", maintain_order=True):
        say(str(name), "bold")
        table(["Parameter", "Unit", "Meaning"], group.drop("tables").iter_rows())
        say()
