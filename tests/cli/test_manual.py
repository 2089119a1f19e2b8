"""The tutorial and the README do what they say, and the manual's links lead somewhere."""

import json
import re
import shutil
from pathlib import Path

from doc_steps import README, ROOT, TUTORIAL, Edit, make_key, steps

from helpers import required
from wetledger.cli import dispatch


def follow(command, capsys):
    status = dispatch(command.words[1:])
    printed = capsys.readouterr()
    assert (status, command.missing_from(printed.out)) == (command.status, []), printed


def test_the_tutorial_leads_from_a_spreadsheet_to_a_signed_submission(tmp_path, monkeypatch, capsys):
    required("ssh-keygen")
    monkeypatch.chdir(tmp_path)
    # The smallest file that the UNFCCC's tool could have exported.
    years = [{"inventory_year": year, "values": []} for year in ("2022", "2023")]
    exported = {"country_specific_data": {"nodes": [], "variables": []}, "data": {"values": years}}
    Path("exported.json").write_text(json.dumps(exported))
    followed = []
    for step in steps(TUTORIAL):
        if isinstance(step, Edit):
            step.make()
        elif step.words[0] == "ssh-keygen":
            make_key(step)
        else:
            follow(step, capsys)
            followed.append(step.words[1])
    assert followed == ["init", "check", "check", "run", "export", "export", "label", "sign", "export", "verify"]
    assert all(block["values"] for block in json.loads(Path("filled.json").read_bytes())["data"]["values"])


def test_the_commands_and_the_code_of_the_readme_work(ireland, mapped, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ireland.path.parents[2], "demo")  # as `make demo` leaves it
    commands = steps(README)
    assert {command.words[1] for command in commands} == {"explain", "init", "run", "serve", "runs"}
    for command in commands:
        if command.words[1:] == ["run", "fens"]:  # the fixture ran this command, and its run saves the time
            shutil.copytree(mapped.path.parents[1], "fens/out")
        elif command.words[1] == "serve":  # which never ends, and has tests of its own
            assert dispatch([*command.words[1:], "--help"]) == 0
        else:
            follow(command, capsys)
    (code,) = re.findall(r"(?s)```python\n(.*?)```", README.read_text(encoding="utf-8"))
    exec(code, {})
    assert capsys.readouterr().out.startswith("published shape: (")


def test_every_link_leads_to_a_page_and_a_heading_and_the_contents_list_every_page():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages, linked = [README, *ROOT.glob("docs/**/*.md")], set()
    for page in pages:
        for link in re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")):
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page, link)
            assert not anchor or anchor in anchors(target), (page, link)
            if page.name == "README.md" and page != README:
                linked.add(target)
    assert {page.resolve() for page in pages} - linked == {README.resolve(), (ROOT / "docs/README.md").resolve()}
