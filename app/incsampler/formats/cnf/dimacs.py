"""DIMACS CNF in all its dialects.

Native code reads the lines that hold only integers. The other lines come here one by one.
"""

import re
from typing import NamedTuple

import numpy as np

from incsampler import _native
from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.cnf.directives import Directives
from incsampler.formats.limits import Limits
from incsampler.formats.numbers import read_integers
from incsampler.formats.reader import FileContents, ReadContext
from incsampler.formats.text import Text, replace_lookalikes
from incsampler.model.formula import Formula
from incsampler.model.names import INTEGER

_CNF_KINDS = ("cnf", "pcnf", "wcnf", "pwcnf", "wpcnf")
_OTHER_KINDS = {
    "dnf": "a DNF",
    "edge": "a graph",
    "col": "a graph",
    "tw": "a graph",
    "sat": "a formula in DIMACS's general SAT format",
    "qcnf": "a quantified formula (QDIMACS)",
    "gcnf": "a group CNF",
    "knf": "a formula with cardinality constraints",
    "cnf+": "a formula with cardinality constraints",
    "inccnf": "an incremental problem",
}
_LOOKS_LIKE = (
    (re.compile(r"[aerd](\s+[0-9.]+)*\s+0$"), "a quantified formula (QDIMACS)"),
    (re.compile(r"h(\s+-?[0-9]+)+$"), "a MaxSAT problem"),
    (re.compile(r"<"), "XML or HTML"),
    (re.compile(r"\(set-|\(declare-"), "SMT-LIB"),
    (re.compile(r"\* #variable="), "a pseudo-Boolean problem (OPB)"),
    (re.compile(r"a[ai]g [0-9]"), "an AIGER circuit"),
    (re.compile(r"version https://git-lfs"), "a Git LFS pointer"),
)
_XOR = re.compile(r"[xX]\s*(-?[0-9]+(\s+[-+]?[0-9]+)*)")
_NOT_ASCII_NUMBERS = re.compile(rb"(?:^|(?<=[\r\n]))[ \t0-9-]*[\x80-\xff][^\r\n]*")
_FILE_NAME = re.compile(rb"[\w./\\:~-]{1,200}\.[A-Za-z]{2,6}\s*")
# A strength, a number of parameters and their sizes; or numbers of clauses and of literals, and a signed literal.
_CASA = re.compile(rb"\s*+(?:[1-9][0-9]*+[ \t]*+[\r\n]\s*+){2}(?:(?:[1-9][0-9]*+\s*+){2,}+\Z|[-+][ \t]++[0-9])")
_ONE_LINE_HINT = "if the file lost its line ends, send it with curl's --data-binary, not -d"


class _Header(NamedTuple):
    kind: str
    num_vars: int
    num_clauses: int
    line: int


def matches(text: Text) -> bool:
    return True


def read(text: Text, context: ReadContext) -> FileContents:
    if _FILE_NAME.fullmatch(text.data):
        name = quoted(text.data.decode().strip())
        raise InvalidFormula(f"{name} is a file's name and not its content; with curl, put @ before the name", line=1)
    if _CASA.match(text.data):
        raise InvalidFormula(
            "this looks like a CASA model or its constraints, which are not read; write it as a PICT or JSON model. "
            "If it is a CNF, give it a 'p cnf' header and end each clause with 0",
            line=1,
        )
    formula = _Parser(text, context.limits).read()
    text.warn_of_detected_encoding(formula.names.values(), formula.warnings)
    return FileContents(formula)


class _Parser:
    def __init__(self, text: Text, limits: Limits) -> None:
        self.data = text.data
        if not self.data.isascii():
            self.data = _NOT_ASCII_NUMBERS.sub(lambda line: replace_lookalikes(line[0].decode()).encode(), self.data)
        self.limits = limits
        self.formula = Formula()
        self.directives = Directives(self.formula)
        self.numbers, clause_lines, other_lines = _native.scan_dimacs(self.data)
        self.clause_lines = clause_lines.reshape(-1, 2)
        self.other_lines = other_lines.reshape(-1, 4)
        self.header: _Header | None = None
        self.titles: list[tuple[str, int]] = []
        self.largest = (0, 0)  # the largest variable of an XOR, and its line

    def read(self) -> Formula:
        for row in self.other_lines:
            line, before, start, end = row.tolist()
            text = self.data[start:end].decode().strip()
            if text.startswith("%") and (self.header or before):
                self._stop_at(line, before, end)
                break
            if text:
                self._read_line(text, line, before)
        self._check_kind()
        self._finish_clauses()
        self._finish_variables()
        self.directives.finish(lone_complement_is_one=self.header is not None and "w" in self.header.kind)
        return self.formula

    def _read_line(self, text: str, line: int, before: int) -> None:
        """`before` is how many integers of clauses stand above this line."""
        if text[0] in "cC" and not text[1:2].isalpha():
            return self.directives.read_comment(text, line)
        text = replace_lookalikes(text)
        first, *words = text.split() or ["c"]
        first = first.lower()
        in_preamble = not (self.header or before or self.formula.xors)
        if first == "p" and words and (not in_preamble or words[0].lower() in (*_CNF_KINDS, *_OTHER_KINDS)):
            return self._read_header(words, line, before)
        if first == "w" and (not in_preamble or (words and INTEGER.fullmatch(words[0]))):
            return self.directives.read_w_line(words, line)
        if first == "vp":
            return self.directives.read_sampling_set(words, line)
        if (xor := _XOR.fullmatch(text)) and (not in_preamble or text.endswith(" 0")):
            return self._read_xor(xor[1].split(), line, before)
        if text.startswith(("#", "//", "%")) or (text.startswith("c") and not in_preamble):
            return None
        for pattern, kind in _LOOKS_LIKE:
            if pattern.match(text):
                raise InvalidFormula(f"this looks like {kind}, not a CNF; convert it to DIMACS CNF", line=line)
        if in_preamble:
            return self.titles.append((text, line))
        raise _not_a_clause(text, line)

    def _read_header(self, words: list[str], line: int, before: int) -> None:
        kind = words[0].lower()
        if kind not in _CNF_KINDS:
            what = _OTHER_KINDS.get(kind, f"the format {quoted(words[0])}")
            raise InvalidFormula(f"the header announces {what}; expected 'p cnf VARIABLES CLAUSES'", line=line)
        counts = words[1 : words.index("c")] if "c" in words else words[1:]
        if kind == "wcnf" and len(counts) == 3:
            raise _maxsat(line)
        if len(counts) == 3 and (kind != "cnf" or counts[2] == "0"):
            counts.pop()
        if len(counts) != 2 or not all(INTEGER.fullmatch(count) and int(count) >= 0 for count in counts):
            hint = f"; {_ONE_LINE_HINT}" if len(counts) > 3 else ""
            found = quoted(" ".join(["p", *words[:12]]))
            raise InvalidFormula(f"expected 'p {kind} VARIABLES CLAUSES', but found {found}{hint}", line=line)
        header = _Header(kind, int(counts[0]), int(counts[1]), line)
        self.limits.check_variables(header.num_vars, line)
        if self.header and self.header[:3] != header[:3]:
            raise InvalidFormula(f"this header disagrees with the one on line {self.header.line}", line=line)
        self._check_clause_closed(before, line, "the header")
        self.header = self.header or header

    def _read_xor(self, words: list[str], line: int, before: int) -> None:
        self._check_clause_closed(before, line, "this XOR")
        literals = read_integers(words, line, "the literals of an XOR")
        if literals.pop() != 0 or 0 in literals:
            raise InvalidFormula("an XOR takes one line, with a single 0 at its end", line=line)
        self.formula.xors.append(literals)
        self.largest = max(self.largest, (max(map(abs, literals), default=0), line))

    def _check_clause_closed(self, before: int, line: int, what: str) -> None:
        if before and self.numbers[before - 1]:
            raise InvalidFormula(f"the clause above {what} does not end in 0", line=line)

    def _stop_at(self, line: int, before: int, end: int) -> None:
        self.numbers = self.numbers[:before]
        self.clause_lines = self.clause_lines[self.clause_lines[:, 0] < line]
        if self.data[end:].strip() not in (b"", b"0"):
            self.formula.warnings.add("'%' ends the formula, and the text after it is ignored", line)

    def _line_of(self, position: int) -> int:
        return int(self.clause_lines[np.searchsorted(self.clause_lines[:, 1], position, side="right") - 1, 0])

    def _check_kind(self) -> None:
        if self.header is None:
            if self.titles:
                text, line = self.titles[0]
                if len(self.numbers):
                    raise _not_a_clause(text, line)
                raise InvalidFormula(
                    f"this looks like prose or another format ({quoted(text)}), not a CNF: "
                    "expected 'p cnf VARIABLES CLAUSES' and clauses such as '1 -2 0'",
                    line=line,
                )
            if not len(self.numbers) and not self.formula.xors:
                if not self.data.strip():
                    raise InvalidFormula("the formula is empty; with curl, send a file by --data-binary @FILE")
                hint = f"; {_ONE_LINE_HINT}" if len(self.other_lines) == 1 else ""
                raise InvalidFormula(f"the file has neither a 'p cnf' header nor a clause{hint}", line=1)
            self.formula.warnings.add("there is no 'p cnf' header; the largest variable gives their number")
        elif "w" in self.header.kind and len(self.numbers) and not self.directives.has_w_lines:
            raise _maxsat(self.header.line)
        for text, line in self.titles:
            self.formula.warnings.add(f"the text above the header is ignored: {quoted(text)}", line)

    def _finish_clauses(self) -> None:
        formula, numbers = self.formula, self.numbers
        count = len(numbers) - int(np.count_nonzero(numbers))
        if len(numbers) and numbers[-1]:
            if count == 0 and len(self.clause_lines) > 1:
                raise InvalidFormula("each clause must end in 0, and none does", line=self._line_of(0))
            formula.warnings.add("the last clause does not end in 0; read as if it did", self._line_of(len(numbers)))
            numbers, count = np.append(numbers, np.int32(0)), count + 1
        elif self.header and count == self.header.num_clauses + 1 > 1 and not numbers[-2]:
            text = "the header does not count this lone 0, so it is read as an end mark, not an empty clause"
            formula.warnings.add(text, self._line_of(len(numbers)))
            numbers, count = numbers[:-1], count - 1
        formula.clauses, formula.num_clauses = numbers, count + len(formula.xors)
        if self.header and self.header.num_clauses not in (count, formula.num_clauses):
            text = f"the header announces {self.header.num_clauses} clauses, but there are {formula.num_clauses}"
            formula.warnings.add(text, self.header.line)

    def _finish_variables(self) -> None:
        largest, line = self.largest
        if len(self.numbers):
            position = max(int(self.numbers.argmax()), int(self.numbers.argmin()), key=lambda i: abs(self.numbers[i]))
            largest, line = max((largest, line), (abs(int(self.numbers[position])), self._line_of(position)))
        self.limits.check_variables(largest, line)
        declared = self.header.num_vars if self.header else largest
        if largest > declared:
            self.formula.warnings.add(f"variable {largest} is past the {declared} that the header announces", line)
        self.formula.num_vars = max(declared, largest)


def _maxsat(line: int) -> InvalidFormula:
    return InvalidFormula(
        "this looks like a MaxSAT problem, whose weights are on clauses; use 'p cnf' and 'w LITERAL WEIGHT' lines",
        line=line,
    )


def _not_a_clause(text: str, line: int) -> InvalidFormula:
    for word in text.split():
        if not INTEGER.fullmatch(word) or (word[0] == "-" and not int(word)):
            return InvalidFormula(f"expected a literal (a whole number) or 0, but found {quoted(word)}", line=line)
        if abs(int(word)) >= 2**31:
            return InvalidFormula(f"the literal {quoted(word)} is too large to be a variable's number", line=line)
    return InvalidFormula(f"expected literals parted by spaces or tabs, but found {quoted(text)}", line=line)
