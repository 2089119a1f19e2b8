"""openpyxl's parser of a sheet, which also marks a formula with no stored result."""

from typing import Any

from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from wetledger.ingest.formats.sheets import NO_RESULT


class SheetParser(WorkSheetParser):
    zero_is_no_result = False

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        # A formula that gave empty text is stored with a text type.
        is_missing = cell["data_type"] == "n" and (
            cell["value"] is None or (self.zero_is_no_result and cell["value"] == 0)
        )
        if is_missing and element.find(FORMULA_TAG) is not None:
            cell["value"] = NO_RESULT
        return cell
