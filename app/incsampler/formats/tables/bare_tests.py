"""Tests without a heading: rows of literals, as DIMACS, ddnnife and Baital have them, or of bits, as SamplingCA has."""

import re
from contextlib import suppress
from itertools import chain

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.table import Row, is_error, plain
from incsampler.model.formula import Warnings
from incsampler.model.lookup import suggestion

_COMMENT = re.compile(r"c(?:\s|$)|(?:s\s+)?SAT(?:ISFIABLE)?$")
_BITS = re.compile(r"[01]+")


def read_bare_rows(rows: list[Row], columns: Columns, warnings: Warnings) -> list[str]:
    """All rows are read in the same way, so that one odd row is refused and not taken for the other kind."""
    rows = _split_into_words(_without_comments(rows, warnings), columns)
    if rows and len(columns.positions) > 1 and _is_title(rows[0], rows[1:]):
        warnings.add(f"read as a title: {quoted(rows[0].text)}", rows[0].line)
        del rows[0]
    width = len(columns.positions)
    if all(len(row.cells) == 1 and len(row.cells[0]) == width and _BITS.fullmatch(row.cells[0]) for row in rows):
        return [row.cells[0] for row in rows]
    truths = {word: truth_of(word) for word in set(chain.from_iterable(row.cells for row in rows))}
    if _are_bit_cells(rows, truths, width):
        return _read_bit_cells(rows, truths, warnings)
    return _read_literal_rows(_join_solver_lines(rows), columns, warnings)


def _are_bit_cells(rows: list[Row], truths: dict[str, bool | None], width: int) -> bool:
    """Refuses a table that starts with a row of bits and goes on otherwise."""
    odd = next((row for row in rows if len(row.cells) != width or None in map(truths.get, row.cells)), None)
    first = [truths[word] for word in rows[0].cells]
    if odd and None not in first and (False in first[:-1] or set(rows[0].text) & set(",;")):
        raise _not_bits(odd, width)
    return odd is None


def _read_bit_cells(rows: list[Row], truths: dict[str, bool | None], warnings: Warnings) -> list[str]:
    if all(row.cells[:2] == ["1", "1"] and set(row.cells[:-1]) == {"1"} for row in rows):
        warnings.add(
            f"{quoted(rows[0].text)} is read as one bit for each variable, not as the literal 1 repeated; "
            "add a heading to say so",
            rows[0].line,
        )
    return ["".join("1" if truths[word] else "0" for word in row.cells) for row in rows]


def _without_comments(rows: list[Row], warnings: Warnings) -> list[Row]:
    kept = []
    for row in rows:
        if error := next(filter(is_error, row.cells + row.text.split()[:1]), None):
            raise InvalidRequest(f"{quoted(error)} is a spreadsheet's error; mend the cell", line=row.line)
        if row.starts_with_hash and not row.text.startswith("# ") and len(row.filled()) > 1:
            warnings.add(f"read as a comment: {quoted(row.text)}", row.line)
        elif row.filled() and not row.starts_with_hash and not _COMMENT.match(row.text):
            kept.append(row)
    return kept


def _split_into_words(rows: list[Row], columns: Columns) -> list[Row]:
    """Takes off the number in `2, 1 -2 3`."""
    pairs = [row.filled() for row in rows]
    are_numbered = all(len(pair) == 2 and plain(pair[0]).isdigit() for pair in pairs) and (
        len(columns.positions) == 1 or any(len(pair[1].split()) > 1 for pair in pairs)
    )
    margin = min((row.cells.index(pair[0]) for row, pair in zip(rows, pairs, strict=True)), default=0)
    split = []
    for row, filled in zip(rows, pairs, strict=True):
        if not are_numbered and row.cells[margin : margin + len(filled)] != filled:
            detail = f"{quoted(row.text)} has a blank cell; fill it, or add a heading of names"
            raise InvalidRequest(detail, line=row.line)
        split.append(row._replace(cells=" ".join(map(plain, filled[are_numbered:])).split()))
    return split


def _is_title(row: Row, others: list[Row]) -> bool:
    """A line of words above the tests. With a word for each column it would be a heading of unknown names."""
    is_text = all(whole_number(word) is None and truth_of(word) is None for word in row.cells[:1])
    return is_text and bool(others) and row.cells[:1] != ["v"] and not set(row.text.rstrip(",;")) & set(",;\t|")


def _not_bits(row: Row, width: int) -> InvalidRequest:
    return InvalidRequest(
        f"expected {width} values, each 0 or 1, or literals such as '1 -2 0', but found {quoted(row.text)}; "
        "with other columns, add a heading of names",
        line=row.line,
    )


def _join_solver_lines(rows: list[Row]) -> list[Row]:
    """A solver spreads one solution over several lines that start with `v`, and closes it with 0."""
    joined: list[Row] = []
    is_open, has_zeros = False, any(row.cells[-1:] == ["0"] for row in rows)
    for row in rows:
        is_v_line = row.cells[:1] == ["v"]
        if is_v_line and is_open:
            joined[-1].cells.extend(row.cells[1:])
        else:
            joined.append(row._replace(cells=row.cells[is_v_line:]))
        is_open = is_v_line and has_zeros and row.cells[-1] != "0"
    return joined


def _read_literal_rows(rows: list[Row], columns: Columns, warnings: Warnings) -> list[str]:
    numbers = [_read_numbers(row, columns) for row in rows]
    are_closed = any(literals[-1:] == [0] for literals in numbers)
    tests, has_warned = [], False
    for row, literals in zip(rows, numbers, strict=True):
        if are_closed:
            _take_closing_zero(row, literals, columns)
        _check_literals(row, literals, columns)
        if (first := _first_unlisted(literals, are_closed, columns)) is not None:
            if not are_closed and not columns.is_boolean:
                raise InvalidRequest("a table of values needs a heading of the parameters' names", line=row.line)
            if not has_warned:
                warnings.add(f"variable {first} is not listed; such variables count as false", row.line)
            has_warned = True
        tests.append(columns.bits(literals))
    return tests


def _take_closing_zero(row: Row, literals: list[int], columns: Columns) -> None:
    if set(literals) == {1}:
        raise _not_bits(row, len(columns.positions))
    if literals[-1:] != [0]:
        raise InvalidRequest(f"{quoted(row.text)} does not end in 0, as other rows do", line=row.line)
    literals.pop()


def _first_unlisted(literals: list[int], is_closed: bool, columns: Columns) -> int | None:
    """A closed list of true variables means that the others are false. Any other short list may be cut off."""
    listed = set(map(abs, literals))
    if len(listed) == len(columns.positions) or (is_closed and min(literals, default=1) > 0):
        return None
    return next(variable for variable in columns.positions if variable not in listed)


def _read_numbers(row: Row, columns: Columns) -> list[int]:
    with suppress(ValueError):
        return list(map(int, row.cells))
    numbers = []
    for word in row.cells:
        if (number := whole_number(word)) is None:
            hint = suggestion(word, (parameter.name for parameter in columns.parameters))
            detail = f"expected a heading of names, or rows of literals or bits, but found {quoted(word)}; {hint}"
            raise InvalidRequest(detail, line=row.line)
        numbers.append(number)
    return numbers


def _check_literals(row: Row, literals: list[int], columns: Columns) -> None:
    distinct = set(literals)
    if 0 in distinct or (distinct == {1} and len(literals) > 1):
        raise _not_bits(row, len(columns.positions))
    for literal in literals:
        if abs(literal) not in columns.positions:
            detail = f"{quoted(literal)} is not a literal: there is no such variable, or it is outside the sampling set"
            raise InvalidRequest(detail, line=row.line)
        if -literal in distinct:
            raise InvalidRequest(f"variable {abs(literal)} is both true and false", line=row.line)
