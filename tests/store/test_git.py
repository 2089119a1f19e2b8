"""An inventory that git keeps."""

import subprocess

import wetledger
from helpers import required
from wetledger.store.git import commit_of


def git(folder, *arguments):
    own = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "core.autocrlf=true"]
    done = subprocess.run([required("git"), *own, *arguments], cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.strip()


def test_the_commit_and_uncommitted_changes_are_those_of_the_inventory_alone(tmp_path):
    folder = wetledger.init(tmp_path / "agency" / "mine")
    git(folder.parent, "init")
    assert commit_of(folder, folder / "out") is None
    for file in ("out/latest", "results/latest"):
        (folder / file).parent.mkdir()
        (folder / file).write_text("a run")
    git(folder.parent, "add", "mine", ":!mine/results")
    git(folder.parent, "commit", "-m", "Start")
    (folder.parent / "notes.txt").write_text("of another project")
    clean = {"commit": git(folder, "rev-parse", "HEAD"), "has_uncommitted_changes": False}
    assert (commit_of(folder, folder / "results"), git(folder, "ls-files", "out")) == (clean, "")

    git(tmp_path, "clone", "agency", "clone")  # as on Windows, where git would change the line ends
    assert (tmp_path / "clone/mine/factors.csv").read_bytes() == (folder / "factors.csv").read_bytes()

    (folder / "factors.csv").write_text("faulty,so\nthat the run,is quick\n")
    assert wetledger.run(folder, out=folder / "results").manifest["git"] == clean | {"has_uncommitted_changes": True}


def test_init_keeps_a_gitignore_that_is_there(tmp_path):
    (tmp_path / ".gitignore").write_text("mine")
    assert (wetledger.init(tmp_path) / ".gitignore").read_text() == "mine"
