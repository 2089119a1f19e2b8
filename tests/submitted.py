"""Small workbooks of the UNFCCC's two shapes."""

import openpyxl
from openpyxl.styles import Alignment

N2O = 44 / 28 / 1000
DRAINAGE_HEADER = [
    ["GREENHOUSE GAS SOURCE AND SINK CATEGORIES", None, "ACTIVITY DATA", "IMPLIED EMISSION FACTORS"],
    [
        "Land-use category (1)",
        "Subdivision(2)",
        "Area",
        "CO2 per area",
        "N2O-N per area(3)",
        "CH4 per area",
        "CO2(4)",
        "N2O",
        "CH4",
    ],
]
SOILS_HEADER = [
    ["Land-use category", "Subdivision", "Total area(2)", "Area of mineral soil", "Area of organic soil", "Per area"],
    [*[None] * 5, "Mineral soils", "Organic soils", "Mineral soils", "Organic soils"],
]


def row(indent, label, area=None, n2o_n=None, ch4=None, *, own=False):
    """Of Table 4(II), from its area and its factors."""
    results = [
        factor if isinstance(factor, str | None) else area * factor * by for factor, by in [(n2o_n, N2O), (ch4, 1e-3)]
    ]
    return indent, [label, label if own else None, area, "IE", n2o_n, ch4, "IE", *results]


def total(indent, label, n2o, ch4, *, own=False):
    return indent, [label, label if own else None, None, None, None, None, "IE", n2o, ch4]


def crf_drainage():
    """The deepest rows have no indent, and grassland's area comes again under H for its N2O."""
    return [
        total(0, "Total for all land use categories", 300 * 8 * N2O, 21.0 + 8),
        total(1, "C.  Grassland (5)", "NO", 21.0 + 8),
        row(2, "Total organic soils", 400, None, 72.5),
        row(3, "Drained organic soils", 300, None, 70),
        row(8, "North, nutrient-poor", 175.5, None, 70, own=True),
        row(8, "South", 124.5, None, 70, own=True),
        row(3, "Rewetted organic soils", "NE", None, "NE"),
        row(3, "Other (please specify)", 100, None, 80),
        row(0, "Undrained", 100, None, 80, own=True),
        row(0, "Hills", 60, None, 80, own=True),
        row(0, "Islands", 40, None, 80, own=True),
        total(1, "H. Other (please specify) (5)", 300 * 8 * N2O, "IE"),
        total(4, "4.C Grassland", 300 * 8 * N2O, "IE", own=True),
        row(6, "Total Organic Soils", 300, 8, "IE"),
        row(8, "Drained Organic Soils", 300, 8, "IE"),
        row(10, "North", 175.5, 8, "IE", own=True),
        row(10, "South", 124.5 + 1e-13, 8, "IE", own=True),
    ]


def crt_drainage():
    """The soil rows of D.1 only repeat those of its subcategories."""
    return [
        total(0, "4(II). Total for all land use categories", "NO", 3.0),
        total(0, "4(II).D. Wetlands (5)", "NO", 3.0),
        total(2, "4(II).D.1. Wetlands remaining wetlands", "NO", 3.0),
        row(5, "Total organic soils", 30, "NO", 100),
        total(3, "4(II).D.1.a. Peat extraction remaining peat extraction", "NO", 0.6),
        row(5, "Total organic soils", 20, "NO", 30),
        row(7, "Drained organic soils", 20, "NO", 30),
        total(3, "4(II).D.1.c. Other wetlands remaining other wetlands (7)", "NO", 2.4),
        row(5, "Total organic soils", 10, "NO", 240),
        row(7, "Rewetted organic soils", 10, "NO", 240),
    ]


def submission(path, drainage, *, year=2021, shift=0, edits=None, indented=True, more=None):
    """Cropland gives 10 kha to grassland each year. `shift` moves all right, as the CRT does."""
    crops, grass = 1000 - 10 * (year - 2021), 500 + 10 * (year - 2021)
    sheets = {
        "Table4(II)": (DRAINAGE_HEADER, drainage),
        "Table4.C": (
            SOILS_HEADER,
            [
                (0, [label, None, grass + 10, grass - 400, 410, "NO", -6, "NO", -2460])
                for label in ("C. Total grassland", "1. Grassland remaining grassland")
            ],
        ),
        "Table4.1": (
            [["TO:", "Cropland", "Grassland (managed)", "Initial area"], ["FROM:", "(kha)"]],
            [
                (0, ["Cropland(2)", crops - 10, 10, crops]),
                (0, ["Grassland (managed)(2)", "NO", grass, grass]),
                (0, ["Final area", crops - 10, grass + 10, 1500]),
                (0, ["Net change(4)", -10, 10, 0]),
            ],
        ),
    }
    sheets |= more or {}
    book = openpyxl.Workbook()
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(title)
        for cells in [[title, f"Inventory {year}"], ["", "v1"], ["(Sheet 1 of 1)", "<b>Utopia"], [], *header]:
            sheet.append([None] * shift + cells)
        for indent, cells in [*rows, (0, ["(1) A footnote"])]:
            sheet.append([None] * shift + cells)
            sheet.cell(sheet.max_row, 1 + shift).alignment = Alignment(indent=indent * indented)
    for (title, cell), value in (edits or {}).items():
        book[title][cell] = value
    book.save(path)
    return path


def soil(label, organic, carbon, *, own=False):
    """Of Tables 4.A to 4.F."""
    factor = carbon if isinstance(carbon, str) else carbon / organic
    return 0, [label, label if own else None, organic, "NO", organic, "NO", factor, "NO", carbon]


POOLS_HEADER = [
    [*SOILS_HEADER[0], *[None] * 6, "Net carbon stock change in dead organic matter", "NET CO2 EMISSIONS/ REMOVALS"],
    [*SOILS_HEADER[1], "Gains", "Losses", "Net change"],
]


def pools(label, organic, carbon, losses="NO", dead="NO", *, own=False):
    """Of a Table 4.D that has every pool."""
    net = -44 / 12 * sum(figure for figure in (carbon, losses, dead) if not isinstance(figure, str))
    factor = carbon / organic if not isinstance(organic, str) else "NA"
    cells = [organic, "NO", organic, "NO", factor, "NO", carbon, "NO", losses, losses, dead, net]
    return 0, [label, label if own else None, *cells]


def summaries(ch4_gwp=25):
    """The CRF's summary sheets of a Party with `crf_drainage` and the usual Table 4.C, and 7 kt CO2 from fires."""
    header = [["GREENHOUSE GAS SOURCE AND", "CO2(1)", "CH4", "N2O", "HFCs"], ["SINK CATEGORIES"]]
    land = [2460 * 44 / 12 + 7 - 40, 29 * ch4_gwp + 3, 2400 * N2O * 298]
    rows = [
        ["Total (net emissions)", 500 + land[0], 2 * ch4_gwp + land[1], land[2], 9],
        ["1. Energy", 500, 2 * ch4_gwp],
        ["A. Fuel combustion", 500, 2 * ch4_gwp],
        ["1.  Energy industries", 300, 2 * ch4_gwp],
        ["2.  Manufacturing industries", "C", "NO"],
        ["2.  Industrial processes", None, None, None, 9],
        ["F.  Product uses as ODS substitutes", None, None, None, 9],
        ["3.  Agriculture", "NO"],
        ["4. Land use, land-use change and forestry", *land],
        ["G. Harvested wood products", -40],
        ["Memo items:"],
        ["1.D.1. International bunkers", 77],
    ]
    return {
        "Summary2": (header, [(0, row) for row in rows]),
        "Summary1.As1": (header, [(0, ["Total national emissions", None, rows[0][2] / ch4_gwp])]),
        "Table4(V)": (
            [["Land-use category", "CO2", "CH4", "N2O", "CO2", "CH4", "N2O"]],
            [(0, ["Total for land-use categories", 1, 1, 1, 7, "NO", "NO"])],
        ),
    }
