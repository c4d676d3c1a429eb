"""Writing samples in each of the output formats."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any, Literal

import numpy as np
import orjson

from incsampler import _native
from incsampler.engine.draw import CORES, Draw
from incsampler.errors import InvalidRequest
from incsampler.formats.output import value_samples, workbook
from incsampler.formats.output.dialects import DIALECTS, Cells
from incsampler.formats.output.tables import MEDIA_TYPES, ExactCsv
from incsampler.model.arrays import Rows, unpack
from incsampler.model.decoding import SampleDecoder
from incsampler.model.parameters import value_key
from incsampler.model.variable_map import VariableMap

Format = Literal["values", "literals", "bits", "names", "dimacs", "csv", "tsv", "md", "xlsx", "packed"]
JSON_FORMATS = ("values", "literals", "bits", "names")
_MEDIA_TYPES = MEDIA_TYPES | {
    "dimacs": "text/plain; charset=utf-8",
    "packed": "application/octet-stream",
}
_PIECE_BYTES = 2**21


def default_format(variable_map: VariableMap) -> Format:
    return "values" if variable_map.model else "literals"


class SampleWriter:
    def __init__(self, variable_map: VariableMap, format: Format | ExactCsv) -> None:
        self.format, self._variable_map = format, variable_map
        self.is_json = format in JSON_FORMATS
        self.media_type = _MEDIA_TYPES.get(format, "application/json")
        self._encoder = _encoder(variable_map, format)
        self.row_bytes = self._encoder.max_row_text if self._encoder else (len(variable_map.columns) + 7) // 8
        self.nbytes = self._encoder.nbytes if self._encoder else 0

    def encode(self, rows: Rows, fields: dict[str, Any]) -> bytes:
        """The whole answer in one piece. The JSON formats put `fields` before the samples, and the others drop them."""
        if self.format == "xlsx":
            return self._workbook(rows, None)
        return self._start_answer()(rows, self._head(fields, counted=False), b"]}" if self.is_json else b"")

    def stream(
        self, draw: Draw, fields: dict[str, Any], counts: Sequence[int] | None = None, threads: int = CORES
    ) -> Generator[bytes, None, None]:
        """The answer in pieces of a few megabytes. `counts`, if given, has a count for each sample."""
        if self.format == "xlsx":
            self.check_size(draw.k, counted=counts is not None)
            yield self._workbook(draw.collect(threads), counts)
            return
        size = max(1, _PIECE_BYTES // max(8, self.row_bytes))
        if head := self._head(fields, counted=counts is not None):
            yield head
        if counts is not None and not self.is_json:
            yield from self._counted_lines(draw, counts, size)
            return

        comma, encode_rows = b"," if self.is_json else b"", self._start_answer()
        if isinstance(self._encoder, _native.ValueEncoder) and self._encoder.num_turns:
            threads = 1  # the names of a value are used in turn, so the rows must be written in order

        def encode_piece(rows: Rows) -> Iterable[bytes]:
            slices = (encode_rows(rows[i : i + size], comma, b"") for i in range(0, len(rows), size))
            # A draw may give more rows than were asked for. If their text would be large, it is made only when read.
            return list(slices) if len(rows) <= 4 * size else slices

        with closing(draw.pieces(size, encode_piece, threads)) as pieces:
            for index, text in enumerate(text for piece in pieces for text in piece):
                yield text if index else text[len(comma) :]
        if self.is_json:
            yield b"]}" if counts is None else b'],"counts":%b}' % orjson.dumps(counts)

    def check_takes_counts(self) -> None:
        if self.format == "packed":
            raise InvalidRequest("the packed format has no place for counts; use aggregate with another format")

    def check_size(self, k: int, *, counted: bool) -> None:
        """Refuses a workbook that is too large, before any sample is drawn for it."""
        if self.format == "xlsx":
            parameters = self._variable_map.parameters
            texts = ([p.name, *p.keys, *chain(*(p.aliases or {}).values())] for p in parameters)
            longest = ([len(workbook.escaped(value_key(text))) for text in own] for own in texts)
            workbook.check_size(k, len(parameters) + counted, k * sum(max(own[1:]) for own in longest))

    def _workbook(self, rows: Rows, counts: Sequence[int] | None) -> bytes:
        variable_map = self._variable_map
        bits = unpack(rows, len(variable_map.columns))
        cells: Iterable[Cells]
        if variable_map.model:
            tests = SampleDecoder(variable_map.columns, variable_map.parameters).decode(bits)
            cells = (list(test.values()) for test in tests)
        else:
            cells = np.where(bits, "1", "0").tolist()
        if counts is not None:
            cells = ([*row, count] for row, count in zip(cells, counts, strict=True))
        return workbook.workbook_bytes(self._titles(counted=counts is not None), cells)

    def _titles(self, *, counted: bool) -> list[str]:
        model = self._variable_map.model
        titles = [parameter.name for parameter in model.parameters] if model else self._variable_map.labels()
        return [*titles, "count"] if counted else titles

    def _start_answer(self) -> Callable[[Rows, bytes, bytes], bytes]:
        """A function that encodes the next rows of one answer, between two given texts."""
        encoder = self._encoder
        if isinstance(encoder, _native.ValueEncoder):
            turns = np.zeros(encoder.num_turns, np.uint32)
            return lambda rows, before, after: encoder.encode(rows, before, after, turns)
        return encoder.encode if encoder else lambda rows, before, after: rows.tobytes()

    def _head(self, fields: dict[str, Any], *, counted: bool) -> bytes:
        if self.is_json:
            return orjson.dumps(fields)[:-1] + b"," * bool(fields) + b'"samples":['
        if self.format not in DIALECTS:
            return b""
        heading = DIALECTS[self.format].heading(self._titles(counted=counted))
        is_marked = self.format == "csv" and not heading.isascii()  # or Excel takes it for a code page
        return heading.encode("utf-8-sig" if is_marked else "utf-8")

    def _counted_lines(self, draw: Draw, counts: Sequence[int], size: int) -> Iterator[bytes]:
        remaining, encode_rows, dialect = iter(counts), self._start_answer(), DIALECTS.get(self.format)
        for text in draw.pieces(size, lambda rows: encode_rows(rows, b"", b""), 1):
            pairs = zip(text.splitlines(keepends=True), remaining, strict=False)
            if dialect:
                between, end = dialect.between.encode() if draw.num_columns else b"", dialect.end.encode()
                yield b"".join(b"%b%b%d%b" % (line[: -len(end)], between, count, end) for line, count in pairs)
            else:
                yield b"".join(b"c count %d\n%b" % (count, line) for line, count in pairs)


def _encoder(variable_map: VariableMap, format: Format | ExactCsv) -> _native.Encoder | _native.ValueEncoder | None:
    if format == "values":
        return value_samples.json_encoder(variable_map)
    if (dialect := DIALECTS.get(format)) and variable_map.model:
        return value_samples.table_encoder(variable_map, dialect)
    if format in ("packed", "xlsx"):
        return None
    if format == "names":
        words = b"".join(orjson.dumps(label) + b"\0\0" for label in variable_map.labels())
        return _native.Encoder(words, "[", ",", "]", ",")
    if dialect or format == "bits":
        layout = (dialect.start, dialect.between, dialect.end, "") if dialect else ('"', "", '"', ",")
        return _native.Encoder(b"1\x000\x00" * len(variable_map.columns), *layout)
    words = "".join(f"{variable}\0-{variable}\0" for variable in variable_map.columns.tolist()).encode()
    if format == "literals":
        return _native.Encoder(words, "[", ",", "]", ",")
    return _native.Encoder(words, "", " ", " 0\n" if words else "0\n", "")


class SampleWriters(dict[Format | None, SampleWriter]):
    """A session's writers. Each is made when it is first asked for. None stands for the default format."""

    def __init__(self, variable_map: VariableMap) -> None:
        self._variable_map = variable_map

    def __missing__(self, format: Format | None) -> SampleWriter:
        if format is None:
            return self.setdefault(None, self[default_format(self._variable_map)])
        return self.setdefault(format, SampleWriter(self._variable_map, format))

    @property
    def nbytes(self) -> int:
        return sum(writer.nbytes for writer in set(self.values()))
