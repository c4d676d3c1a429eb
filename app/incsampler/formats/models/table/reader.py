"""A table with a column or a row for each parameter: CSV, TSV, Markdown or the sheet of a workbook."""

import re

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.diagrams import obdd
from incsampler.formats.models.model_text import has_cnf_header, with_encoding_warning, written_span
from incsampler.formats.models.pict import reader as pict
from incsampler.formats.models.pict.parameters import advise_on_range
from incsampler.formats.models.pict.values import as_json_value, read_number
from incsampler.formats.models.table.lists import TableOfValues, ValueList, is_comment
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.tables.delimited import split_rows
from incsampler.formats.tables.markdown import read_markdown
from incsampler.formats.tables.sheets import Sheet, choose_sheet
from incsampler.formats.tables.table import Row
from incsampler.formats.text import Text
from incsampler.model.formula import Warnings
from incsampler.model.limits import MAX_PARSED_BYTES
from incsampler.model.lookup import repeated
from incsampler.model.model import Model, listed_parameter
from incsampler.model.parameters import Value

_BYTES_JUDGED = 2**16
_PICT_PARAMETER = re.compile(r"[^,;\t|\"]*[^\W\d]\w*\)?\s*:(?![/\\:])|[^,;\t|\"]*:\s")
_INTEGERS = re.compile(r"[-+0-9\s,]+")
_PADDING = re.compile(rb"[, \t]++(?![^\r\n])")
_DASHES = ("-", "\u2013", "\u2014")
_MAX_WORDS = 6  # in a cell, on average


def matches(text: Text) -> bool:
    if has_cnf_header(text) or obdd.matches(text):
        return False
    head = Text(text.data[:_BYTES_JUDGED].decode(errors="ignore").encode())
    if read_markdown(head):
        return True
    delimiter, rows = split_rows(head)
    rows = [row for row in rows if row.filled() and not is_comment(row)]
    wide = [row for row in rows if len(row.filled()) > 1]
    if delimiter == " " or len(wide) < 2 or _looks_like_clauses(rows, delimiter):
        return False
    # A spreadsheet fills up a title with empty cells, and a title may have a colon.
    body = [row for row in rows if len(row.cells) == 1 or len(row.filled()) > 1]
    num_pict_lines = sum(_PICT_PARAMETER.match(row.text) is not None for row in body)
    if 2 * num_pict_lines > len(body) or ((delimiter == "," or ":" in body[0].text) and pict.has_rules(head)):
        return False
    if TableOfValues(rows, Warnings()).has_heading:
        return True
    if num_pict_lines and all("," in row.text for row in wide):
        return False
    cells = [cell for row in wide for cell in row.filled()]
    is_even = len({len(row.cells) for row in wide}) == 1
    is_terse = sum(len(cell.split()) for cell in cells) <= _MAX_WORDS * len(cells)
    return is_terse and (delimiter == "\t" or is_even or (delimiter == "," and pict.matches(text)) or delimiter == ";")


def _looks_like_clauses(rows: list[Row], delimiter: str) -> bool:
    numeric = [row.text for row in rows if _INTEGERS.fullmatch(row.text)]
    if numeric and (rows[0].text in numeric or re.match(r"[cw](?:\s|:)", rows[0].text)):
        return True
    ends = [re.split(r"[\s,]+", text)[-1] for text in numeric if delimiter != "," or "," not in text]
    return any(" " in text and delimiter not in text for text in numeric) or (bool(ends) and set(ends) == {"0"})


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text, MAX_PARSED_BYTES)
    if sheets := read_markdown(text):
        return with_encoding_warning(read_sheets(sheets), text)
    (delimiter, rows), model = split_rows(text), Model()
    table = TableOfValues(rows, model.warnings)
    has_marks = any(mark in row.text for row in table.rows for mark in '":')
    is_plain_csv = delimiter == "," and not model.warnings and not has_marks
    if is_plain_csv and not table.has_heading and not table.is_by_columns(by_default=False):
        # PICT reads this, with its weights and aliases. A spreadsheet fills up the shorter rows with commas.
        is_padded = len({len(row.cells) for row in table.rows}) == 1
        return pict.read(text._replace(data=_PADDING.sub(b"", text.data)) if is_padded else text, context)
    _add_parameters(table.read(is_csv=delimiter == ","), model)
    return with_encoding_warning(model, text)


def read_sheets(sheets: list[Sheet]) -> Model:
    model = Model()
    for sheet in sheets:
        if len(sheets) > 1 and sheet.has_name("constraint", "rule"):
            model.warnings.add(f"{quoted(sheet.name)} is not read; for constraints, write a PICT or JSON model")
    sheet = choose_sheet(sheets, ("model", "parameter", "factor"), _has_table, model.warnings)
    _add_parameters(TableOfValues(sheet.read(model.warnings), model.warnings).read(is_csv=False), model)
    values = {key for parameter in model.parameters for key in parameter.keys}
    for date in (date for date in sheet.dates if date in values):
        advice = "if the spreadsheet has made it of a value such as 1-2, format the cell as text and type it again"
        model.warnings.add(f"{quoted(date)} is a date or a time; {advice}", sheet.dates[date])
    return model


def _has_table(sheet: Sheet) -> int:
    return int(sum(len(row.filled()) > 1 for row in sheet.rows) > 1 and not sheet.has_name("constraint", "rule"))


def _add_parameters(lists: list[ValueList], model: Model) -> None:
    if not lists:
        raise InvalidFormula("the table has a heading, but no parameter")
    for name, cells, line in lists:
        if not name:
            raise InvalidFormula(f"the values {quoted(', '.join(cells))} have no name before them", line=line)
        if (twice := repeated(cells)) is not None:
            model.warnings.add(f"{quoted(name)} repeats {quoted(twice)}, which counts once", line)
        if len(cells) == 1 and (span := written_span(cells[0])):
            model.warnings.add(
                f"{quoted(cells[0])} is one text value of {quoted(name)}; {advise_on_range(*span)}", line
            )
        elif len(cells) == 1 and "," in cells[0]:
            advice = "for lists in cells, put the heading 'Parameter, Values' above them"
            model.warnings.add(f"{quoted(cells[0])} is one value of {quoted(name)}; {advice}", line)
        if dash := next((cell for cell in cells if cell in _DASHES), None):
            model.warnings.add(f"{quoted(dash)} is read as a value of {quoted(name)}; for none, empty the cell", line)
        words = list(dict.fromkeys(" ".join(cell.splitlines()) for cell in cells))
        model.add_parameter(listed_parameter(" ".join(name.splitlines()), _typed(words)), line)


def _typed(words: list[str]) -> list[Value]:
    if sorted(map(str.lower, words)) == ["false", "true"]:
        return [word.lower() == "true" for word in words]
    is_numeric = all(read_number(word) is not None for word in words)
    return [as_json_value(word) if is_numeric else word for word in words]
