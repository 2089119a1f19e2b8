"""`export --document`."""

import json

import docx
import polars as pl
import pytest
from docx.enum.text import WD_COLOR_INDEX
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, ONSITE, Inventory, stored
from wetledger.cli import dispatch

HOSTILE = '<w:b/> & "=1+1" {0} \x01'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("chapter") / "inventory")
    rows = [CROPLAND | {"stratum": "<fen>", "year": year, "area_ha": ha} for year, ha in [(2019, 2000), (2020, 1500)]]
    before = stored(inventory.settings(first_year=2019, report_categories="crt").drained(*rows))
    texts = [
        ("trends", "4.B", HOSTILE),
        ("recalculations", "4.B.1", "New probes."),
        ("flexibility", None, "None."),
        ("trends", "Peat", "Astray."),
    ]
    inventory.rows("documentation.csv", [dict(zip(["section", "category", "text"], row, strict=True)) for row in texts])
    return inventory.factors(ONSITE | {"value": 7}).build(previous=before)


def sections_of(path):
    """The paragraphs and the tables' rows beneath each heading, by its number."""
    found, number = {"": []}, ""
    for block in docx.Document(path).iter_inner_content():
        if isinstance(block, docx.table.Table):
            found[number] += [[cell.text for cell in row.cells] for row in block.rows]
        elif block.style.name.startswith("Heading"):
            found[number := block.text.split()[0]] = [block.text]
        else:
            found[number].append(block.text)
    return found


def test_the_chapter_has_the_outline_the_runs_figures_and_the_compilers_text(run, tmp_path, capsys):
    assert (
        dispatch(
            ["export", str(run.path), "--document", str(tmp_path / "a.docx"), "--charts", str(tmp_path / "c"), "--json"]
        )
        == 0
    )
    made, sections = json.loads(capsys.readouterr().out), sections_of(tmp_path / "a.docx")
    assert list(sections)[1:13] == ["6", "6.1", "6.2", "6.3", "6.4", *(f"6.4.{at}" for at in range(1, 8))]
    assert (sections["6.4"], sections["5.1"]) == (["6.4 Cropland (4.B)"], ["5.1 Agricultural soils (3.D)"])
    level, own_text = sections["6.4.1"][1:3]
    assert f"a net source of {1.5 * 7 * CO2_PER_C:.2f} kt CO2e" in level
    assert "source decreased by 25.0%" in level
    assert own_text == HOSTILE.replace("\x01", "\N{REPLACEMENT CHARACTER}")
    assert ["<fen>", "drained organic soils, cropland", "1,500.0", "ha"] in sections["6.4.2"]
    change = [f"{1.5 * each * CO2_PER_C:.2f}" for each in (7.9, 7, -0.9)]
    assert ["2020", "4.B.1", "CO2", *change, "-11.4", change[2]] in sections["6.4.6"]
    assert (sections["6.4.6"].count("New probes."), sections["6.4.4"][1], sections["A"][-1]) == (
        1,
        "None.",
        "Peat: Astray.",
    )

    runs = (run for paragraph in docx.Document(tmp_path / "a.docx").paragraphs for run in paragraph.runs)
    highlighted = [run.text for run in runs if run.font.highlight_color == WD_COLOR_INDEX.YELLOW]
    assert highlighted == [f"[{each['prompt']}]" for each in made["prompts"]]
    asked = {each["section"] for each in made["prompts"]}
    assert ({"6.2", "6.4.2", "6.4.7"} <= asked, asked & {"6.4.1", "6.4.4", "6.4.6"}) == (True, set())
    charted = pl.read_csv(tmp_path / "c/figure_5_1.csv")["co2e_kt"].to_list()
    assert charted == approx([kha * 13 * N2O_PER_N * 0.265 for kha in (2, 1.5)])
    assert {path.suffix for path in (tmp_path / "c").iterdir()} == {".csv", ".png", ".svg"}


def test_the_ipccs_categories_maps_and_waste_have_their_sections_too(showcase, mapped, tmp_path):
    wetledger.export(showcase, document=tmp_path / "a.docx")
    sections = sections_of(tmp_path / "a.docx")
    assert (sections["6.4"], sections["7.1"][0][-4:]) == (["6.4 Forest Land (3B1)"], "(4D)")
    assert sections["6.2"][-2][-1] == "1,000.00"  # kha, which is the invented country's land area
    wetledger.export(mapped, document=tmp_path / "b.docx")
    assert any("The accuracy of the map" in block for block in sections_of(tmp_path / "b.docx")["6.3"])


def test_wrong_use_writes_nothing(run, second_format, tmp_path):
    (tmp_path / "taken").write_text("")
    wrong = [
        (second_format, {}, "too old"),
        (run, {"document": tmp_path / "a.doc"}, "must end in .docx"),
        (run, {"document": run.path / "a.docx"}, "must not be changed"),
        (run, {"charts": tmp_path / "taken"}, "cannot be written"),
        (run, {"archive": tmp_path / "a.zip"}, "one kind of export"),
    ]
    for given, arguments, message in wrong:
        with pytest.raises(wetledger.UsageError, match=message):
            wetledger.export(given, **{"document": tmp_path / "a.docx"} | arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
