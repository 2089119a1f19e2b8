"""Writing a Word file in Word's own styles, so that an agency's template restyles it."""

import io
import re
from collections import Counter
from collections.abc import Sequence

import docx
import polars as pl
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt
from docx.table import Table

from wetledger.reports.html import figure

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PAGE_MM, _MARGIN_MM = (210, 297), 22
_TEXT_WIDTH_MM = _PAGE_MM[0] - 2 * _MARGIN_MM
_CELL_TEXT, _CELL_NUMBER, _NOTE = "Table Text", "Table Number", "Table Note"
_PADDING_MM, _LETTER_MM = 6, 1.75
_LONGEST_WORD, _LONGEST_COLUMN = 22, 90  # characters, beyond which a column gets no more room
MOST_ROWS = 200


class WordFile:
    def __init__(self, title: str, subtitle: str, footer: str) -> None:
        self._document = document = docx.Document()
        self._captions: Counter[tuple[str, str]] = Counter()
        self.section = ""  # the number of the last heading
        self.prompts: list[tuple[str, str]] = []  # each with its section
        properties = document.core_properties
        properties.title, properties.author, properties.comments = _legal(subtitle), _legal(title)[:255], ""
        page = document.sections[0]
        page.page_width, page.page_height = map(Mm, _PAGE_MM)
        page.left_margin = page.right_margin = Mm(_MARGIN_MM)
        page.footer.paragraphs[0].text = _legal(footer)
        document.styles["Normal"].font.name, document.styles["Normal"].font.size = "Arial", Pt(10)
        for name in (_CELL_TEXT, _CELL_NUMBER, _NOTE):
            style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            style.base_style, style.font.size = document.styles["Normal"], Pt(8.5)
            style.paragraph_format.space_before = Pt(3 if name == _NOTE else 1)
            style.paragraph_format.space_after = Pt(10 if name == _NOTE else 1)
            style.paragraph_format.line_spacing = 1
        document.styles[_CELL_NUMBER].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        document.add_heading(_legal(title), 0)
        document.add_paragraph(_legal(subtitle), "Subtitle")

    def heading(self, number: str, title: str) -> None:
        self.section = number
        self._document.add_heading(_legal(f"{number} {title}"), number.count(".") + 1)

    def text(self, *sentences: str | None) -> None:
        if any(sentences):
            self._document.add_paragraph(_legal(" ".join(filter(None, sentences))))

    def bullet(self, text: str) -> None:
        self._document.add_paragraph(_legal(text), "List Bullet")

    def prompt(self, text: str) -> None:
        """Ask, in a highlighted paragraph, for what only the compiler can write."""
        self.prompts.append((self.section, text))
        self._document.add_paragraph().add_run(_legal(f"[{text}]")).font.highlight_color = WD_COLOR_INDEX.YELLOW

    def picture(self, caption: str, png: bytes) -> str:
        """Add a figure, and return its name, such as "Figure 6.1"."""
        paragraph = self._document.add_paragraph()
        paragraph.add_run().add_picture(io.BytesIO(png), width=Mm(_TEXT_WIDTH_MM))
        paragraph.paragraph_format.keep_with_next = True
        return self._caption("Figure", caption)

    def table(self, caption: str, rows: pl.DataFrame, note: str = "", figures: Sequence[str] = ()) -> str:
        """Add a table without its blank columns, and return its name. `figures` has the texts that align as numbers."""
        texts = {name: [shown(cell, name) for cell in rows[name].head(MOST_ROWS)] for name in rows.columns}
        texts = {name: cells for name, cells in texts.items() if any(cells)}
        name = self._caption("Table", caption)
        table = self._document.add_table(1 + min(rows.height, MOST_ROWS), len(texts), "Light List Accent 1")
        styles = [
            _CELL_NUMBER if rows[column].dtype.is_numeric() or column in figures else _CELL_TEXT for column in texts
        ]
        self._fill(table, [list(texts), *map(list, zip(*texts.values(), strict=True))], styles)
        if rows.height > MOST_ROWS:
            note = f"{note} The run's files have {rows.height - MOST_ROWS:,} more rows.".strip()
        self._document.add_paragraph(_legal(note), _NOTE)
        return name

    def _fill(self, table: Table, rows: list[list[str]], styles: list[str]) -> None:
        table.autofit = False
        widths = _widths(rows)
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for row, cells in zip(table.rows, rows, strict=True):
            for cell, text, style, width in zip(row.cells, cells, styles, widths, strict=True):
                cell.width = width
                cell.paragraphs[0].text, cell.paragraphs[0].style = _legal(text), style
        # python-docx has no words for a header that repeats on each page, or for a table with no first column in bold.
        written = self._document.element.body.tbl_lst[-1]
        for row in written.tr_lst:
            row.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        written.tr_lst[0].trPr.append(OxmlElement("w:tblHeader"))
        for look in written.xpath("w:tblPr/w:tblLook"):
            look.getparent().remove(look)
        written.tblPr.append(
            OxmlElement("w:tblLook", {qn("w:val"): "0420", qn("w:firstRow"): "1", qn("w:noVBand"): "1"})
        )

    def _caption(self, kind: str, text: str) -> str:
        chapter = self.section.partition(".")[0]
        self._captions[kind, chapter] += 1
        name = f"{kind} {chapter}.{self._captions[kind, chapter]}"
        caption = self._document.add_paragraph(_legal(f"{name}. {text}"), "Caption")
        caption.paragraph_format.keep_with_next = kind == "Table"
        return name

    def content(self) -> bytes:
        self._document.save(saved := io.BytesIO())
        return saved.getvalue()


def shown(cell: object, heading: str = "") -> str:
    """Return a cell as a reader should see it."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return figure(cell, 1 if heading.endswith("%") else 2)
    return "" if cell is None else str(cell)


def _widths(rows: list[list[str]]) -> list[Mm]:
    """Give each column room for its longest word, and share the rest by the length of its texts."""
    least, wanted = [], []
    for heading, *cells in zip(*rows, strict=True):
        longest_word = max(len(word) for text in (heading, *cells) for word in text.split() or [""])
        least.append(_PADDING_MM + _LETTER_MM * min(longest_word, _LONGEST_WORD))
        wanted.append(
            max(0.1, _PADDING_MM + _LETTER_MM * min(max(map(len, cells), default=0), _LONGEST_COLUMN) - least[-1])
        )
    spare = max(0, _TEXT_WIDTH_MM - sum(least))
    widths = [own + spare * more / sum(wanted) for own, more in zip(least, wanted, strict=True)]
    return [Mm(width * _TEXT_WIDTH_MM / sum(widths)) for width in widths]


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
