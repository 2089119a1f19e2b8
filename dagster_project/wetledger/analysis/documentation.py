"""The compiler's own text, by section and category."""

from dataclasses import dataclass

from wetledger.basics.codes import readings
from wetledger.store.crt_cells import report_categories
from wetledger.store.warehouse import Warehouse


@dataclass(frozen=True)
class Paragraph:
    section: str
    text: str
    category: str | None  # as it was written


class Documentation:
    def __init__(self, run: Warehouse) -> None:
        self._system = report_categories(run)
        rows = run.query("select section, text, category from documentation order by _position").rows()
        self.paragraphs = [Paragraph(*row) for row in rows]

    def general(self, section: str) -> list[Paragraph]:
        """Return the paragraphs that name no category."""
        return [each for each in self.paragraphs if each.section == section and each.category is None]

    def about(self, section: str, category: str, system: str | None = None) -> list[Paragraph]:
        """Return the paragraphs that name a category, a part of it or one above it."""
        return [
            each
            for each in self.paragraphs
            if each.section == section and each.category is not None
            for code in readings(each.category, self._system)[:1]
            if category in code.overlapping(system or self._system)
        ]
