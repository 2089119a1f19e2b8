"""Signing a run, and handing it over as one file."""

import json
import os
import re
import shutil
import subprocess
import zipfile

import pytest
from pytest import approx

import wetledger
from files import checksums
from forging import edit, errors
from helpers import CO2_PER_C, CROPLAND, DRAINED, Inventory, empty_runs, required
from wetledger.audit.approvals import check_approvals
from wetledger.cli import dispatch
from wetledger.pipeline.freshness import what_changed
from wetledger.store.request import Request

LABEL, ROLE = "2022 submission", "Inventory coordinator"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """The keys of a coordinator and a visitor, and an allowed_signers file with only the first."""
    folder = tmp_path_factory.mktemp("keys")
    for name in ("coordinator", "visitor"):
        options = ["-q", "-t", "ed25519", "-N", "", "-C", f"{name}@example.org", "-f", folder / name]
        subprocess.run([required("ssh-keygen"), *options], check=True)
    (folder / "allowed").write_text(f"coordinator@example.org {(folder / 'coordinator.pub').read_text()}")
    return folder


@pytest.fixture(scope="module")
def approved(tmp_path_factory, first_format, keys):
    """A run with all that a rebuild depends on: an earlier run, a submission, a waiver and files not read."""
    inventory = Inventory(tmp_path_factory.mktemp("approved") / "inventory").drained(CROPLAND | {"area_ha": 150})
    shutil.copytree(first_format.path, inventory.folder / "out" / "runs" / "earlier")
    inventory.write("out/latest", "earlier").write("activity/.DS_Store", "").write("factors_old.csv", "")
    inventory.rows("waivers.csv", [{"check": "completeness", "reason": "A test", "expires": "2200-01-01"}])
    wetledger.export(first_format, archive=inventory.folder / "submitted.zip")
    run = wetledger.label(wetledger.run(inventory.settings(previous_submission="submitted.zip").folder), LABEL)
    assert dispatch(["sign", str(inventory.folder), "--key", str(keys / "coordinator"), "--role", ROLE]) == 0
    return run


@pytest.fixture
def copy(approved, tmp_path):
    return shutil.copytree(approved.path, tmp_path / "runs" / approved.path.name, copy_function=shutil.copyfile)


@pytest.fixture
def archive(approved, tmp_path):
    (tmp_path / "exchange.json").write_text("{}")
    given = ["--archive", str(tmp_path / "sent.zip"), "--attach", str(tmp_path / "exchange.json")]
    assert dispatch(["export", str(approved.path), *given]) == 0
    return tmp_path / "sent.zip"


def statement_of(run):
    (statement,) = run.glob("signatures/*.json")
    return statement


def test_ssh_keygen_alone_checks_a_signature_of_the_manifest_the_role_and_the_label(approved, keys):
    statement = statement_of(approved.path)
    options = ["-f", keys / "allowed", "-I", "coordinator@example.org", "-n", "wetledger", "-s", f"{statement}.sig"]
    subprocess.run(["ssh-keygen", "-Y", "verify", *options], input=statement.read_bytes(), check=True)
    stated = json.loads(statement.read_text())
    assert (stated["role"], stated["label"]) == (ROLE, LABEL)
    assert stated["manifest_sha256"] == checksums(approved.path)["manifest.json"]
    assert wetledger.runs(approved.path.parents[1])["signed_by"].to_list() == [
        None,
        f"coordinator@example.org as {ROLE}",
    ]


def test_an_archive_verifies_with_its_signer_and_names_its_attachment(archive, keys, capsys):
    before, fresh = checksums(archive.parent), archive.parent.parent / "fresh"
    assert dispatch(["verify", str(archive), "--signers", str(keys / "allowed"), "--documents", str(fresh)]) == 0
    *_, signed, _, verdict = capsys.readouterr().out.splitlines()
    assert signed.startswith(f"signed       coordinator@example.org as {ROLE}, at ")
    assert verdict.endswith("match a rebuild. These files were not checked, or only partly: attachments/exchange.json.")
    assert checksums(archive.parent) == before
    assert checksums(fresh).items() < checksums(wetledger.open_run(archive).path).items()


def test_an_edited_input_and_an_added_file_fail_and_the_signature_does_not_save_them(copy, keys):
    edit(copy, f"inputs/{DRAINED}", b"150", b"151")
    (copy / "my notes.txt").touch()
    (copy / "Thumbs.db").touch()
    outcome = wetledger.verify(copy, signers=keys / "allowed")
    assert {("checksum", f"inputs/{DRAINED}"), ("checksum", "my notes.txt"), ("rebuild", "totals.csv")} < {
        *errors(outcome)
    }
    assert (outcome.status, outcome.not_checked) == ("failed", ["Thumbs.db"])


def faults(run, signers):
    return [each.message for each in check_approvals(run, LABEL, signers)[1] if each.severity == "error"]


def test_only_a_key_in_the_auditors_file_counts(copy, keys):
    shutil.rmtree(copy / "signatures")
    assert faults(copy, keys / "allowed") == ["The run has no valid signature."]
    wetledger.sign(copy, key=keys / "visitor", role="Minister")
    assert (faults(copy, None), "not signed with any key that" in faults(copy, keys / "allowed")[0]) == ([], True)
    wetledger.sign(copy, key=keys / "coordinator", role=ROLE)
    signatures, findings = check_approvals(copy, LABEL, keys / "allowed")
    assert {each.role: each.signer for each in signatures} == {"Minister": None, ROLE: "coordinator@example.org"}
    assert {(each.severity, "had no label" in each.message) for each in findings} == {("note", True)}


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda file: edit(file.parent, file.name, ROLE.encode(), b"Minister"), "statement changed"),
        (
            lambda file: edit(file.parent, f"{file.name}.sig", b"AAAA", b"AAAB"),
            "signature of this approval is missing or damaged",
        ),
        (lambda file: file.with_suffix(".json.sig").unlink(), "signature of this approval is missing or damaged"),
        (lambda file: file.unlink(), "approval statement is missing"),
        (lambda file: edit(file.parents[1], "manifest.json", b"{", b"{ "), "changed since it was signed"),
    ],
)
def test_a_damaged_signature_is_an_error_and_is_not_exported(copy, keys, damage, said):
    damage(statement_of(copy))
    assert said in faults(copy, None)[0]
    assert len(faults(copy, keys / "allowed")) == 2
    assert wetledger.runs(copy.parents[1])["signed_by"].item() == "an invalid signature"
    with pytest.raises(wetledger.UsageError, match=said):
        wetledger.export(copy, archive=copy.parents[1] / "sent.zip")


@pytest.mark.parametrize(
    ("key", "role", "said"),
    [
        ("lost", ROLE, "no key file"),
        ("allowed", ROLE, "cannot be used as an OpenSSH private key"),
        ("coordinator", " ", "cannot be blank"),
    ],
)
def test_a_refused_signature_changes_nothing(copy, keys, key, role, said):
    before = checksums(copy)
    with pytest.raises(wetledger.UsageError, match=said):
        wetledger.sign(copy, key=keys / key, role=role)
    assert checksums(copy) == before


def test_a_changed_or_blocked_run_and_an_archive_are_not_signed(copy, archive, keys, tmp_path):
    edit(copy, "totals.csv", b"2020", b"2021")
    (blocked,) = empty_runs(tmp_path / "out", "blocked")
    for run, said in [(copy, "totals.csv: The file has changed"), (blocked, "blocked"), (archive, "cannot be changed")]:
        with pytest.raises(wetledger.UsageError, match=said):
            wetledger.sign(run, key=keys / "coordinator", role=ROLE)


def test_without_ssh_keygen_signatures_are_not_checked(approved, keys, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    assert [each.check for each in check_approvals(approved.path, LABEL, None)[1]] == ["not_checked"] * 2
    with pytest.raises(wetledger.UsageError, match="OpenSSH"):
        wetledger.verify(approved, signers=keys / "allowed")


def test_a_signed_run_is_never_pruned_and_a_repeated_label_is_a_warning(keys, tmp_path, capsys):
    signed, unsigned, first, second = empty_runs(tmp_path, *["published"] * 4)
    wetledger.sign(signed, key=keys / "coordinator", role=ROLE)
    for run, is_warned in [(first, False), (second, True)]:
        assert dispatch(["label", str(run), LABEL]) == 0
        assert (f"warning: The same label is also on {first.name}." in capsys.readouterr().err) == is_warned
    assert wetledger.prune(tmp_path, keep=0) == [unsigned.name]


def test_an_archive_serves_explain_diff_and_a_recalculation(approved, archive, first_format):
    more = 50 * (7.9 + 0.31) * CO2_PER_C
    assert wetledger.open_run(archive).label == LABEL
    assert wetledger.explain(archive, year=2020, category="3B2a", gas="CO2").mass_t == approx(3 * more)
    change = wetledger.diff(first_format, archive).changes.filter(category="3B2a", gas="CO2")["causes"].item()
    assert change["activity"] == approx(more)
    assert approved.table("recalculations").filter(category="3B2a", gas="CO2")["change_t"].item() == approx(more)
    out = approved.path.parents[1]
    assert what_changed(Request(out.parent, out), approved.path) is None


def test_an_archive_replaces_only_its_like_and_never_enters_the_run(approved, archive, first_format):
    assert wetledger.export(approved, archive=archive).attachments == []
    for given, said in [
        ({"archive": archive}, "not an archive of this run"),
        ({"archive": first_format.path / "a.zip"}, "inside the run"),
        ({"archive": archive.with_name("a.zip"), "attach": "lost.json"}, "no file lost.json"),
        ({"archive": archive, "etf": "base.json"}, "one kind of export"),
    ]:
        with pytest.raises(wetledger.UsageError, match=said):
            wetledger.export(first_format, **given)


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("damage", ["cut", "flipped", "twice"])
def test_a_damaged_archive_is_refused_by_name(approved, archive, inventory, damage, capsys):
    with zipfile.ZipFile(archive, "a") as packed:
        member = packed.getinfo(f"runs/{approved.path.name}/inventory.duckdb")
        if damage == "twice":
            packed.writestr(member.filename, "")
    content = bytearray(archive.read_bytes())
    content[member.header_offset + 5000] ^= damage == "flipped"
    archive.write_bytes(content[:-100] if damage == "cut" else content)
    for arguments in (["verify"], ["diff", str(approved.path)]):
        assert dispatch([*arguments, str(archive)]) == 2
        assert re.search(r"sent\.zip .* it is damaged", capsys.readouterr().err)
    found = inventory.settings(previous_submission=str(archive)).read().said("previous_submission_unusable")
    assert "it is damaged" in found[0]
