"""The XML in which ACTS saves a system."""

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.models.acts.constraints import ConstraintReader
from incsampler.formats.models.acts.parameters import add_parameter, add_relation
from incsampler.formats.models.acts.reader import finish
from incsampler.formats.models.xml_tree import Element, known_children, parse_xml, root_tag
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.model import Model

_TYPES = {"0": "int", "1": "enum", "2": "boolean", "3": "int"}  # 3 is a range, which ACTS saves value by value
_SECTIONS = ("Parameters", "OutputParameters", "Relations", "Constraints", "Testset")
_USUAL_STRENGTH = 2


def matches(text: Text) -> bool:
    return root_tag(text) == "System"


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text)
    model, root = Model(syntax="acts"), parse_xml(text)
    sections = known_children(root, _SECTIONS, ("Header", "Stat-Data"))

    def entries(section: str, tag: str) -> list[Element]:
        return [entry for each in sections if each.tag == section for entry in known_children(each, (tag,))]

    with_base_choices = [entry.line for entry in entries("Parameters", "Parameter") if _read_parameter(entry, model)]
    if not model.parameters:
        raise InvalidFormula("the ACTS XML has no parameters; they belong in <Parameters>", line=root.line)
    for section in sections:
        if section.tag == "OutputParameters" and section.children:
            model.warnings.add("output parameters are left out, since a test does not set them", section.line)
        if section.tag == "Testset" and section.children:
            model.warnings.add("the <Testset> is not read; to keep it, export it as CSV for --previous", section.line)
    for entry in entries("Relations", "Relation"):
        _read_relation(entry, model)
    constraints = ConstraintReader(model)
    for entry in entries("Constraints", "Constraint"):
        constraints.read(_attribute(entry, "text"), entry.line)
    return finish(model, with_base_choices)


def _attribute(element: Element, name: str) -> str:
    if not (value := element.attributes.get(name, "").strip()):
        raise InvalidFormula(f"<{element.tag}> needs the attribute {quoted(name)}", line=element.line)
    return value


def _read_parameter(element: Element, model: Model) -> bool:
    """Returns whether it has a base choice."""
    name, kind = _attribute(element, "name"), element.attributes.get("type")
    if kind is not None and kind not in _TYPES:
        detail = f"the type of {quoted(name)} must be 0 (int), 1 (enum) or 2 (boolean), but is {quoted(kind)}"
        raise InvalidFormula(detail, line=element.line)
    words: dict[str, list[str]] = {"values": [], "basechoices": [], "invalidValues": []}
    for part in known_children(element, words):
        texts = [item.text.strip() for item in known_children(part, ("value", "basechoice", "invalidValue"))]
        if part.tag == "values" and "" in texts:
            model.warnings.add(f"an empty value of {quoted(name)} is left out", part.line)
        words[part.tag] += filter(None, texts)
    invalid = set(words["invalidValues"])
    valid = [word for word in words["values"] if word not in invalid]
    add_parameter(name, kind and _TYPES[kind], valid, words["invalidValues"], element.line, model)
    return bool(words["basechoices"])


def _read_relation(element: Element, model: Model) -> None:
    """The default relation is the strength that ACTS last built with. Here that is the suite's `t`."""
    strength = _attribute(element, "Strength")
    if not (strength.isascii() and strength.isdecimal() and len(strength) < 10):
        raise InvalidFormula(f"a strength must be a whole number, but is {quoted(strength)}", line=element.line)
    if element.attributes.get("Default", "").lower() != "true":
        names = [_attribute(member, "name") for member in known_children(element, ("Parameter",))]
        add_relation(names, int(strength), element.line, model)
    elif int(strength) > _USUAL_STRENGTH:
        model.warnings.add(f"the default strength {strength} is not applied; give a suite t = {strength}", element.line)
