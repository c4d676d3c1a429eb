"""PICT model files: parameters, then sub-models, then constraints. They are read as PICT does with no options."""

import re
from itertools import islice

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.diagrams import obdd
from incsampler.formats.models.list_slips import OTHER_COMMAS
from incsampler.formats.models.model_text import (
    LINE_START,
    SPACE,
    allow_one_negative_value,
    has_cnf_header,
    statements,
    with_encoding_warning,
)
from incsampler.formats.models.pict.constraints import read_constraints
from incsampler.formats.models.pict.parameters import Declarations
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.limits import MAX_PARSED_BYTES
from incsampler.model.model import Model

# PICT's own test for the first constraint. It overlooks one that begins with NOT, or with a line such as `IF (`.
_FIRST_CONSTRAINT = re.compile(
    r"(?:IF|\()[^\[]*+\[[^\]]*+\]|\[[^\]]*+\]|IF.*?IS(?:NEGA|POSI)TIVE\s*+(?:\(|$)"
    r"|(?:IF|NOT|[\s(])++$|NOT(?:NOT|[\s(])*+(?:\[[^\]]*+\](?!\s*+[:,])|IS(?:NEGA|POSI)TIVE\s*+\()",
    re.IGNORECASE,
)
_FUNCTION = re.compile(r"[\s(]*+IS(?:NEGA|POSI)TIVE\s*+\([^:]*+$", re.IGNORECASE)

# A clause, an XOR or a header. The parameters of a PICT file never have such a line.
_CNF_LINE = re.compile(
    LINE_START
    + rb"%b*+(?:p%b++[a-z]*cnf%b|x?(?:%b|[-+])*+[0-9](?:%b|[-+0-9])*+(?:[\r\n]|\Z|(?<=[ \t])(?:c(?!\S)|#)))"
    % ((SPACE,) * 5),
    re.IGNORECASE,
)
_OBDD_NODE = re.compile(LINE_START + rb"[ \t]*+[0-9]++[ \t]*+:[^,\r\n]*+(?:[\r\n]|\Z)")
_TERM = re.compile(r"\]\s*+(?:[=<>!]|IN\b|LIKE\b|NOT\b)|IS(?:NEGA|POSI)TIVE", re.IGNORECASE)
_WIDE_COLON = "\uff1a"
_COLON = re.compile(f"[:{_WIDE_COLON}]")
_CNF_COMMENT = re.compile(r"c\s++[^\s:,]")
_CLAUSE_WITH_COMMAS = re.compile(r"[-0-9,\s]*,\s*0")
_SENTENCE_END = re.compile(r"[^\W\d]{2}[.!?](?:$|\s+[A-Z])")
# The colon of a further parameter, unlike that of `10:30`, `http://`, `C:\` or `std::map`.
_LATER_COLON = re.compile(r"(?<!:):\s|(?<![0-9:]):(?![/\\:])|(?<=[0-9]):(?![0-9/\\:])")
# `matches` judges by this many lines, and by this many characters of each.
_LINES_JUDGED, _LENGTH_JUDGED = 2000, 2000
# Items of more words than this, on average, are taken for parts of a sentence.
_MAX_WORDS = 4
_ONE_LINE = "a list of values cannot go on in a second line, so if it belongs to the line above, join the two"


def matches(text: Text) -> bool:
    """PICT has no header, and would take any line with a comma for a parameter. So this asks for lists, not prose."""
    cnf_line = _CNF_LINE.search(text.data)
    head = Text(text.data[: cnf_line.start()]) if cnf_line else text
    if (cnf_line and b"[" not in head.data) or (obdd.matches(text) and _OBDD_NODE.search(text.data)):
        return False
    lines = [line.strip()[:_LENGTH_JUDGED] for _, line in islice(statements(head, "#"), _LINES_JUDGED)]
    end = next((i for i, line in enumerate(lines) if _is_submodel(line) or _FIRST_CONSTRAINT.match(line)), len(lines))
    if _TERM.search(" ".join(lines[end:])) and 2 * sum(":" in line or "," in line for line in lines[:end]) >= end:
        return not (cnf_line and has_cnf_header(text))  # a number may have a line of its own in a constraint
    votes = [_vote(line) for line in lines[:end]]
    return not cnf_line and (1 in votes or _has_single_values(lines)) and sum(votes) >= 0


def has_rules(text: Text) -> bool:
    """Whether some line is a constraint or a sub-model."""
    lines = (line.strip()[:_LENGTH_JUDGED] for _, line in islice(statements(text, "#"), _LINES_JUDGED))
    return any(_is_submodel(line) or _FIRST_CONSTRAINT.match(line) for line in lines)


def _has_single_values(lines: list[str]) -> bool:
    """Several short lines of `NAME: VALUE`. A single one is more likely a message, such as `404: Not Found`."""
    parts = [line.partition(":")[::2] for line in lines]
    is_short = all(0 < len(part.split()) <= _MAX_WORDS for pair in parts for part in pair)
    return len(lines) > 1 and is_short and not any(_CNF_COMMENT.match(line) for line in lines)


def _vote(line: str) -> int:
    """1 for a list of values, -1 for prose, and 0 for what may be either."""
    is_sentence = " " in line and _SENTENCE_END.search(line) is not None
    if colon := _COLON.search(line):
        name, items = line[: colon.start()], re.split(f"[,;\t{OTHER_COMMAS}]", line[colon.end() :])
        is_doubtful = is_sentence or len(name.split()) > 2 * _MAX_WORDS
    else:
        name, *items = line.split(",")
        if not items or is_sentence or len(line.split()) > _MAX_WORDS * (len(items) + 1):
            return -1
        is_doubtful = len(name.split()) > _MAX_WORDS or _CLAUSE_WITH_COMMAS.fullmatch(line) is not None
    return int(sum(bool(item.strip()) for item in items) > 1 and not is_doubtful and not _CNF_COMMENT.match(line))


def _is_submodel(line: str) -> bool:
    return line.startswith("{") and "}" in line


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text, MAX_PARSED_BYTES)
    _check_line_ends(text)
    model = Model(syntax="pict")
    declarations, lines = Declarations(model), statements(text, "#")
    in_submodels = has_colon = False
    constraint_lines, without_colon = [], []
    above = ""
    for number, indented in lines:
        line = indented.strip()
        if _FIRST_CONSTRAINT.match(line):
            constraint_lines = [(number, indented), *lines]
        elif _FUNCTION.match(line):
            raise InvalidFormula(
                "PICT's first constraint cannot begin with IsNegative or IsPositive; put another one above it",
                line=number,
            )
        elif in_submodels := in_submodels or _is_submodel(line):
            declarations.read_submodel(line, number)
        else:
            is_wrapped = _continues(above, indented)
            _check_separators(line, number, is_wrapped)
            declarations.read_parameter(line, number)
            above = indented
            has_colon |= ":" in line
            if is_wrapped:
                model.warnings.add(f"{quoted(line)} is read as a new parameter; {_ONE_LINE}", number)
            elif ":" not in line:
                without_colon.append((number, line.partition(",")[0].strip()))
    if not model.parameters:
        first = constraint_lines[0][0] if constraint_lines else 1
        raise InvalidFormula("a PICT model begins with parameters such as 'NAME: VALUE, VALUE'", line=first)
    if not (has_colon or in_submodels or constraint_lines):
        model.warnings.add(
            "this is read as a PICT model, not as a table: each line is a parameter and its values. For a column for "
            "each parameter, put 'Parameter' and 'Values' before the first two lines, and a comma before the others"
        )
    else:
        _warn_of_missing_colons(without_colon, model)
    if len(model.parameters) > 1 and all(len(parameter.keys) == 1 for parameter in model.parameters):
        model.warnings.add("each parameter has only one value, so there is only one test; ',' separates values")
    read_constraints(constraint_lines, declarations)
    if constraint_lines:
        declarations.warn_of_percentages()
    allow_one_negative_value(model, "the rule that a row has at most one '~' value")
    return with_encoding_warning(model, text)


def _continues(above: str, line: str) -> bool:
    """Whether a line seems to hold more values of the parameter above it. Both have their indent."""
    if ":" not in above or (_WIDE_COLON in line and ":" not in line):
        return False
    is_open = above.rstrip().endswith((",", ":"))
    is_indented = len(line) - len(line.lstrip()) > len(above) - len(above.lstrip())
    if ":" in line:  # which may be part of a value, such as `10:30`
        return is_open and (is_indented or not _LATER_COLON.search(line + " "))
    # With a word of its own before the first value, as in `Browser Chrome, Edge`, it more likely lacks its colon.
    return is_open or is_indented or not re.search(r"[\s=;]", line.partition(",")[0].strip())


def _check_separators(line: str, number: int, is_wrapped: bool) -> None:
    """Names the cause for two kinds of line that have neither a colon nor a comma, and so are no parameter."""
    if ":" in line or "," in line:
        return
    if _WIDE_COLON in line:
        raise InvalidFormula(
            f"{quoted(line)} has the full-width colon {quoted(_WIDE_COLON)}; write ':' after the name, "
            "and ',' between the values",
            line=number,
        )
    if is_wrapped and "=" not in line:
        raise InvalidFormula(
            f"expected a PICT parameter such as 'NAME: VALUE, VALUE', but found {quoted(line)}; {_ONE_LINE}",
            line=number,
        )


def _check_line_ends(text: Text) -> None:
    """Without its line ends, a whole file would pass for its first parameter."""
    if b"\n" in text.data or b"\r" in text.data:
        return
    values = text.data.decode().partition(":")[2]
    if _LATER_COLON.search(values) or ("[" in values and _TERM.search(values)):
        raise InvalidFormula(
            "this PICT model is all on one line, but each parameter and the first constraint must start a line; "
            "if the file lost its line ends, send it with curl's --data-binary, not -d. "
            "If it is one parameter, end it with a line break",
            line=1,
        )


def _warn_of_missing_colons(names: list[tuple[int, str]], model: Model) -> None:
    """PICT takes a comma for the colon, so `browser Chrome, Edge` declares a parameter `browser Chrome`."""
    for line, name in names:
        if re.search(r"[\s=;]", name):
            model.warnings.add(
                f"this line has no colon, so all of {quoted(name)} is read as the name; write 'NAME: VALUE, VALUE'",
                line,
            )
