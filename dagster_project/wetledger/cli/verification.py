"""The `verify` and `sign` commands, and what they print."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import wetledger
from wetledger.basics.words import counted, listed, quoted
from wetledger.cli.options import AsJson, StoredRun, app, print_json

if TYPE_CHECKING:
    from wetledger.pipeline.verification import Verification
    from wetledger.store.signatures import Signature

_MOST_FINDINGS, _MOST_FILES, _LABEL_WIDTH = 30, 6, 13


@app.command()
def verify(
    run: StoredRun,
    strict: Annotated[bool, typer.Option("--strict", help="Fail if anything could not be checked.")] = False,
    signers: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fail unless the run was signed with a key in this allowed_signers file."),
    ] = None,
    documents: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="If nothing differs, write a new report and new workbooks into this folder."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check that a run is unchanged, and that its inputs give the same results again.

    The command rebuilds the run from the copy of the inputs in the run folder, and compares all results and documents.
    The run may have been moved, or may be a zip file. It is never changed. Anything that cannot be compared is listed
    as "not checked". The exit status is 1 if anything differs.
    """
    from wetledger.cli import text

    with text.progress() as progress:
        outcome = wetledger.verify(run, progress=progress, strict=strict, signers=signers, documents=documents)
    if as_json:
        print_json(vars(outcome))
    else:
        _print_findings(outcome)
        _print_signatures(outcome.signatures, signers)
        _print_verdict(outcome, documents)
    raise typer.Exit(int(outcome.status != "verified"))


@app.command()
def sign(
    run: StoredRun,
    key: Annotated[Path, typer.Option("--key", metavar="KEY", help="Your OpenSSH private key.")],
    role: Annotated[str, typer.Option(metavar="TEXT", help='Your role, such as "Inventory coordinator".')],
    as_json: AsJson = False,
) -> None:
    """Approve a run with your OpenSSH key.

    The signature covers every file of the run, your role, the time and the run's label. Label the run before you sign
    it. A signed run is never removed by prune.
    """
    from wetledger.cli.text import near_path, say

    opened = wetledger.open_run(run)
    signature = wetledger.sign(opened, key=key, role=role)
    if as_json:
        facts = {"status": "signed", "run_id": opened.manifest["run_id"], "run_dir": str(opened.path)}
        print_json(facts | vars(signature))
        return
    say(f"Signed {opened.manifest['run_id']}: {_described(signature)}", "bold")
    say(f"The signature is in {near_path(opened.path / signature.file)}.sig")


def _described(signature: Signature) -> str:
    label = f"the label {quoted(signature.label)}" if signature.label else "no label"
    return f"{signature.who}, at {signature.time}, with {label} and the key {signature.key}."


def _print_findings(outcome: Verification) -> None:
    """Print the errors first, and one line for all the files that share a message."""
    from wetledger.cli.text import STYLES, labelled, say

    kinds = outcome.findings.group_by("severity", "check", "message", maintain_order=True).agg("file")
    kinds = kinds.sort("severity", kinds["check"] == "not_checked", maintain_order=True)
    for severity, check, message, files in kinds.head(_MOST_FINDINGS).iter_rows():
        label = "not checked" if check == "not_checked" else severity
        text = f"{_some_of(files)}: {message}" if files[0] else message
        labelled(label, text, width=_LABEL_WIDTH, style=STYLES["warning" if check == "not_checked" else severity])
    if kinds.height > _MOST_FINDINGS:
        say(f"Not shown: {counted(kinds.height - _MOST_FINDINGS, 'more finding')}. Use --json to list all.")


def _print_signatures(signatures: list[Signature], signers: Path | None) -> None:
    from wetledger.cli.text import labelled

    for signature in signatures:
        if signature.signer:
            labelled("signed", _described(signature), width=_LABEL_WIDTH, style="green")
            continue
        doubt = f"{signers} does not allow this key." if signers else "Use --signers to confirm whose key this is."
        labelled("unconfirmed", f"{_described(signature)} {doubt}", width=_LABEL_WIDTH, style="yellow")


def _print_verdict(outcome: Verification, documents: Path | None) -> None:
    from wetledger.cli.text import say

    if outcome.documents:
        say(f"Wrote a new report and new workbooks into {documents}.")
    unchecked = ""
    if outcome.not_checked:
        unchecked = f" These files were not checked, or only partly: {_some_of(outcome.not_checked)}."
    if outcome.status == "verified":
        files, figures = counted(outcome.files_checked, "file"), counted(outcome.figures_compared, "figure")
        verdict = f"Verified {outcome.run_id}: {files} match their checksums, and {figures} match a rebuild."
        say(verdict + unchecked, "bold yellow" if unchecked else "bold green")
    else:
        say(
            f"Not verified: {counted(outcome.findings.filter(severity='error').height, 'error')}.{unchecked}",
            "bold red",
        )


def _some_of(files: list[str]) -> str:
    if len(files) <= _MOST_FILES + 1:
        return listed(files)
    return listed([*files[:_MOST_FILES], f"{len(files) - _MOST_FILES} more files"])
