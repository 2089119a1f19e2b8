"""A filled cell is taken as data or recognised as something else. Doubt blocks."""

import os
import random

import openpyxl
import pytest
from openpyxl.styles import Font

import wetledger
from helpers import CROPLAND, DRAINED, HEADER, ONSITE

ROWS = f"{HEADER}\n2020,a,cropland,boreal,10\n2020,b,grassland,boreal,20\n2020,c,grassland,boreal,45\n"
WORKBOOK = DRAINED.replace(".csv", ".xlsx")
LABELLED = f"Country,{HEADER}\nA,2020,a,cropland,boreal,1\n,2020,b,cropland,boreal,2\nB,2020,c,cropland,boreal,3\n"


def workbook():
    book = openpyxl.Workbook()
    for line in ROWS.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    return book


@pytest.mark.parametrize(
    "last", ["#REF!,#REF!,#REF!,#REF!,#REF!", "#BEZUG!", "Source: the survey,,,,12", "Összesen,,,,75", "=A4,=B4,,,=E4"]
)
def test_a_row_with_a_figure_or_an_error_is_no_footnote(inventory, last):
    assert {row for _, _, row, _ in inventory.write(DRAINED, ROWS + last).read().errors()} == {5}


def test_formulas_that_were_never_calculated_are_no_footnote(inventory):
    book = workbook()
    book.active.append([f"={column}4" for column in "ABCDE"])
    book.save(inventory.folder / WORKBOOK)
    assert {row for _, _, row, _ in inventory.read().errors()} == {5}


@pytest.mark.parametrize(
    ("total", "agrees"),
    [("Total,,,,75", True), ("Total,,,,76", True), (",Total,grassland,,65", True), ("Total,,,,95", False)],
)
def test_a_total_is_compared_with_its_parts_allowing_for_rounding(inventory, total, agrees):
    assert inventory.write(DRAINED, ROWS + total).read().doubts() == [("warning", "plausibility", 5)] * (not agrees)


@pytest.mark.parametrize("above", ["Summary by land use", "Übersicht", ""])
def test_a_summary_lower_on_the_sheet_blocks_until_last_row_leaves_it_out(inventory, above):
    summary = f"\n{above}\n{HEADER}\n2020,crops,cropland,boreal,10\n2020,grass,grassland,boreal,65"
    assert inventory.write("agency.csv", ROWS + summary).source().read().errors()
    settled = inventory.settings().source(last_row=4).read()
    assert (len(settled.areas()), settled.doubts()) == (3, [])


@pytest.mark.parametrize(
    ("areas", "named"),
    [
        ({"a": 12, "b": 31, "North total": 43, "c": 7, "d": 20, "e": 5}, [4]),
        ({"N, a": 12, "N, Итого": 12, "S, a": 7}, [3]),
        ({"a": 12, "b": 31, "North": 43, "c": 7, "d": 19, "South": 26}, [4, 7]),
        ({"EE1": 30, "EE11": 10, "EE12": 20, "EE2": 90, "EE21": 40, "EE22": 50, "EE3": 1}, [2, 5]),
        ({"a": 1203.7, "b": 3110.2, "Põhja": 4313.9, "c": 77.1}, [4]),
        ({"a": 100, "b": 200, "c": 300, "d": 500, "e": 50}, []),
    ],
)
def test_subtotals_among_the_rows_are_found_and_round_numbers_are_not(inventory, areas, named):
    result = inventory.drained(*(CROPLAND | {"stratum": name, "area_ha": ha} for name, ha in areas.items())).estimate()
    assert sorted({row for _, check, row in result.doubts() if check == "double_counting"}) == named
    assert bool(result.errors()) == bool(named)


def test_a_figure_flagged_as_missing_is_no_zero(inventory):
    result = inventory.write(DRAINED, f"{HEADER},Flag\n2020,a,cropland,boreal,0,M\n2020,b,cropland,boreal,0,A").read()
    assert result.areas() == [(2020, "b", 0)]


def test_a_label_written_once_blocks_a_filter_until_it_is_filled_down_or_named(inventory):
    inventory.write("agency.csv", LABELLED)
    assert (
        "fill_down" in inventory.source(more='keep = { Country = "A" }').read().said("blank_beneath_filtered_label")[0]
    )
    for more in ('keep = { Country = "A" }\nfill_down = ["Country"]', 'keep = { Country = ["A", ""] }'):
        result = inventory.settings().source(more=more).read()
        assert (result.areas(), result.doubts()) == ([(2020, "a", 1), (2020, "b", 2)], [])


def test_a_label_on_a_row_of_its_own_is_filled_down(inventory):
    rows = f"Country,{HEADER}\nA\n,2020,a,cropland,boreal,1\nB\n,2020,c,cropland,boreal,3\n"
    result = inventory.write("agency.csv", rows).source(more='keep = { Country = "B" }', fill_down=["Country"]).read()
    assert (result.areas(), result.doubts()) == ([(2020, "c", 3)], [])


@pytest.mark.parametrize("label", ["#N/A", "A*", "〃"])
def test_a_filter_cannot_choose_by_an_error_a_ditto_or_a_marked_label(inventory, label):
    inventory.write("agency.csv", LABELLED.replace("\n,", f"\n{label},")).source(more='keep = { Country = "A" }')
    assert inventory.read().doubts() == [("error", "value", 3)]


def test_hidden_and_struck_rows_and_unread_figures_are_warned_of_and_can_be_waived(inventory):
    book = workbook()
    book.active.row_dimensions[2].hidden = True
    book.active["E4"].font = Font(strike=True)
    book.create_sheet("North").append(["Bog", 2020, 17.5])
    book.create_sheet("About").append(["Version", 3])
    book.save(inventory.folder / WORKBOOK)
    result = inventory.read()
    assert (len(result.areas()), [row for _, _, row in result.doubts()]) == (3, [None, 2, 4])
    assert inventory.rows("waivers.csv", [{"check": "plausibility", "reason": "Meant"}]).read().doubts() == []


def test_a_factor_cannot_match_on_an_error_and_may_spell_a_column_loosely(inventory):
    inventory.factors(ONSITE | {"value": "3", "LandUse": "Cropland", "region": "north"})
    assert inventory.drained(CROPLAND | {"region": "#N/A"}).estimate().errors() == [("value", DRAINED, 2, "region")]
    assert inventory.drained(CROPLAND | {"region": "north"}).estimate().figure("drained_onsite") == 100 * 3 * 44 / 12
    assert inventory.drained(CROPLAND).estimate().errors() == [("factor", "factors.csv", 2, "region")]


def test_a_share_may_be_a_percentage_in_factors(inventory):
    inventory.drained(CROPLAND).factors({"parameter": "ditch_fraction", "value": "10%", "unit": "fraction"})
    assert inventory.estimate().figure("drained_ditch") == pytest.approx(100 * 0.1 * 1165 / 1000)


def test_the_run_and_its_report_say_how_each_file_was_read(inventory, ireland):
    inventory.write(DRAINED, "Peat\n" + ROWS.replace("area_ha", "Area (km2)") + "Total,,,,75\nSource: a survey")
    read = inventory.estimate()["files_read"].select("rows_taken", "rows_passed_over", "unit", "total")
    assert read.rows() == [(3, 2, "km2", 7500)]
    assert "Rows skipped" in (wetledger.open_run(ireland.path).path / "report.html").read_text(encoding="utf-8")


SEEDS = int(os.environ.get("WETLEDGER_SEEDS", 40))
UNITS = {"ha": 1, "kha": 1000, "km2": 100, "thous. ha": 1000, "miles de ha": 1000, "млн га": 10**6, "Mio. ha": 10**6}
UNKNOWN_UNITS = {"ezer ha": 1000, "bin ha": 1000, "tūkst. ha": 1000, "triệu ha": 10**6, "satoja ha": 100}
TITLES = ["Table 3. Drained peat", "Moorflächen 2020", "Cuadro 7", "Bogs over 5 acres", "Torvmark, hela landet"]
NOTES = ["Source: a survey, 2021", "* Provisional", "Källa: SLU", "Figures may not add up due to rounding", "#REF!"]
TOTALS = ["Total", "Insgesamt", "Итого", "Összesen", "Whole country", "Kokku"]


def dressed(chance):
    """A file, and the hectares that it means."""
    unit, scale = chance.choice([*UNITS.items(), *UNITS.items(), *UNKNOWN_UNITS.items()])
    figures = {f"site {at}": chance.randrange(100, 99_999) / 100 for at in range(chance.randrange(3, 7))}
    place = chance.choice(["header", "after a comma", "title", "beneath", "column", "note"])
    header = {"header": f"Area ({unit})", "after a comma": f"Area, {unit}", "note": "area_ha"}.get(place, "Area")
    header, beside = [*HEADER.split(",")[:4], header, *["Mérték"] * (place == "column")], [unit] * (place == "column")
    lines = [[title] for title in chance.sample(TITLES, chance.randrange(3))]
    lines += [[f"Organic soils ({unit})"]] * (place == "title") + [[]] * chance.randrange(2) + [header]
    lines += [["", "", "", "", unit]] * (place == "beneath")
    rows = [["2020", name, "cropland", "boreal", f"{figure}", *beside] for name, figure in figures.items()]
    if chance.random() < 0.6:
        name, total = chance.choice(TOTALS), f"{sum(figures.values()):.2f}"
        labels = chance.choice([[name, "", "", ""], ["2020", name, "", ""], ["2020", name, "cropland", "boreal"]])
        rows.insert(chance.choice([0, len(rows)]), [*labels, total, *beside])
    lines += rows + [[]] * chance.randrange(2) + [[f"Note: areas in {unit}"]] * (place == "note")
    lines += [[note] for note in chance.sample(NOTES, chance.choice([0, 0, 1, 2]))]
    return "\n".join(";".join(line) for line in lines), {name: figure * scale for name, figure in figures.items()}


def test_a_table_in_any_dress_gives_its_clean_figures_or_is_refused(inventory):
    read = 0
    for seed in range(SEEDS):
        content, clean = dressed(random.Random(seed))
        result = inventory.write(DRAINED, content).read()
        if result.errors():
            continue
        if {stratum: area for _, stratum, area in result.areas()} == pytest.approx(clean):
            read += 1
        else:  # a total with every cell, which only the rules can find
            assert "double_counting" in [check for check, *_ in inventory.estimate().errors()], content
    assert read > SEEDS / 5
