"""The package, its layers and its docs."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import landowner
import mapped
import reference_docs
import showcase

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "dagster_project" / "wetledger"
STAGES = [
    *(
        "basics",
        "store",
        "ingest",
        "validate",
        "land",
        "estimate",
        "checks",
        "analysis",
        "projections",
        "reports",
        "submissions",
        "audit",
        "cycle",
    ),
    *("pipeline", "defs", "api", "cli"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def test_a_stage_imports_only_from_those_before_it():
    for path in PACKAGE.rglob("*.py"):
        stage = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *inner in imports(path):
            assert top != "dagster" or (stage == "defs" and not inner), path  # its public API is all at the top
            if top == "wetledger" and stage in STAGES and inner and inner[0] in STAGES:
                assert STAGES.index(inner[0]) <= STAGES.index(stage), path
                assert stage not in ("analysis", "reports", "audit") or inner[:2] != ["estimate", "methods"], path


def test_the_folders_are_the_stages_and_the_tests_mirror_them():
    assert {path.stem for path in PACKAGE.glob("[a-z]*") if path.suffix != ".typed"} == set(STAGES)
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} <= set(STAGES)


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    places = {"dagster_project/wetledger": "wetledger"} | {
        name: f"wetledger/{name}" for name in ("contracts", "seeds", "sql")
    }
    source, expected = tmp_path / "source", set()
    for folder, place in places.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
        expected |= {f"{place}/{path.relative_to(copy).as_posix()}" for path in copy.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = f"from setuptools import build_meta; build_meta.build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_generated_files_are_current():
    for path, text in (reference_docs.pages() | showcase.files() | landowner.files() | mapped.files()).items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"
