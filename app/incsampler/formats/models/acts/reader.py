"""The text format of NIST's ACTS: sections such as `[Parameter]` and `[Constraint]`."""

import re

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.models.acts.constraints import ConstraintReader
from incsampler.formats.models.acts.parameters import read_parameter, read_relation
from incsampler.formats.models.model_text import (
    SPACE,
    allow_one_negative_value,
    has_cnf_header,
    statements,
    with_encoding_warning,
)
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.limits import MAX_PARSED_BYTES
from incsampler.model.lookup import suggestion
from incsampler.model.model import Model

_SECTIONS = {
    "system": "[System]",
    "parameter": "[Parameter]",
    "relation": "[Relation]",
    "constraint": "[Constraint]",
    "testset": "[Test Set]",
}
_HEADING = re.compile(r"\[([\w\s]*+)\]\s*+(?:--.*)?")
_COMMENTS = rb"(?:\s++|%b++|(?:--|#|//)[^\r\n]*+)*+" % SPACE
_FIRST_HEADING = re.compile(rb"%b\[\s*+(?:system|parameters?)\s*+\](?!\s*+[=<>:,])" % _COMMENTS, re.IGNORECASE)
_TYPED_PARAMETER = re.compile(
    rb"[\r\n]\s?\[parameters?\]%b[^\r\n(]{1,200}+\((?:enum|int|bool)" % _COMMENTS, re.IGNORECASE
)
# Below a title or another section, `[Parameter]` is looked for in this many bytes.
_BYTES_JUDGED = 2**14


def matches(text: Text) -> bool:
    found = _FIRST_HEADING.match(text.data) or _TYPED_PARAMETER.search(text.data, 0, _BYTES_JUDGED)
    return found is not None and not has_cnf_header(text)


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text, MAX_PARSED_BYTES)
    model = Model(syntax="acts")
    sections = _split_sections(text, model)
    for number, line in sections["system"]:
        if line.partition(":")[0].strip().lower() != "name":
            raise InvalidFormula(
                f"expected 'Name: …' or the heading [Parameter], but found {quoted(line.strip())}", line=number
            )
    with_base_choices = [
        number for number, line in sections["parameter"] if read_parameter(line.strip(), number, model)
    ]
    if not model.parameters:
        raise InvalidFormula("an ACTS model needs [Parameter], and lines such as 'NAME (enum) : A, B' below it", line=1)
    if tests := sections["testset"]:
        model.warnings.add("the [Test Set] is not read; to extend it, give its rows to a suite as 'tests'", tests[0][0])
    for number, line in sections["relation"]:
        read_relation(line.strip(), number, model)
    constraints = ConstraintReader(model)
    for number, line in sections["constraint"]:
        constraints.read(line, number)
    return with_encoding_warning(finish(model, with_base_choices), text)


def finish(model: Model, lines_with_base_choices: list[int]) -> Model:
    """The last steps for both of ACTS's formats."""
    for line in lines_with_base_choices[:1]:
        model.warnings.add("base choices are read as ordinary values; weights can favour them", line)
    allow_one_negative_value(model, "the rule that a test has at most one invalid value")
    return model


def _split_sections(text: Text, model: Model) -> dict[str, list[tuple[int, str]]]:
    sections: dict[str, list[tuple[int, str]]] = {name: [] for name in _SECTIONS}
    current = None
    for number, line in statements(text, ("--", "#", "//")):
        if heading := _HEADING.fullmatch(line.strip()):
            current = "".join(heading[1].lower().split()).removesuffix("s")
            if current not in sections:
                name = f"[{heading[1]}]"
                hint = suggestion(name, _SECTIONS.values())
                raise InvalidFormula(f"ACTS has no section {quoted(name)}; {hint}", line=number)
        elif current is None:
            model.warnings.add(f"the text above the first section is ignored: {quoted(line.strip())}", number)
        else:
            sections[current].append((number, line))
    return sections
