"""FeatureIDE's XML: `featureModel`, and `extendedFeatureModel`, whose attributes carry no logic."""

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.models.feature_tree import FeatureTree, Group
from incsampler.formats.models.xml_tree import Element, known_children, parse_xml, root_tag
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.constraints import And, Cardinality, Condition, Iff, Not, Or, implies
from incsampler.model.lookup import nearest, suggestion
from incsampler.model.model import Constraint, Model

_ROOTS = ("featureModel", "extendedFeatureModel")
_OTHER_MODELS = {
    "feature_model": "SXFM, the format of SPLOT, which is not supported; convert it to UVL or FeatureIDE XML",
}
_SECTIONS_WITHOUT_LOGIC = ("properties", "calculations", "comments", "featureOrder", "colorSchemes")
_NOTES = ("description", "graphics", "property", "attribute", "tags")
_FEATURES = ("feature", "and", "or", "alt")
_FEATURE_ATTRIBUTES = ("name", "mandatory", "abstract", "hidden", "coordinates")
_GROUP_KINDS = {"or": "or", "alt": "alternative"}
_INFIXES = {"conj": " & ", "disj": " | ", "imp": " => ", "eq": " <=> "}
_OPERATORS = ("var", "not", *_INFIXES, "atmost1")
_OPERAND_COUNTS = {"var": 0, "not": 1, "imp": 2, "eq": 2}
_LABEL_LENGTH = 80


def matches(text: Text) -> bool:
    return root_tag(text) in (*_ROOTS, *_OTHER_MODELS)


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text)
    if other := _OTHER_MODELS.get(root_tag(text) or ""):
        raise InvalidFormula(f"this looks like {other}")
    root = parse_xml(text)
    sections = known_children(root, ("struct", "constraints"), _SECTIONS_WITHOUT_LOGIC)
    tree = FeatureTree()
    for section in sections:
        if section.tag == "struct":
            _read_features(section, tree)
    model = tree.finish()
    if not model.parameters:
        raise InvalidFormula("the FeatureIDE XML has no features; they belong in <struct>", line=root.line)
    for section in sections:
        if section.tag == "constraints":
            for rule in known_children(section, ("rule",), _NOTES):
                _read_rule(rule, tree)
    return model


def _read_features(struct: Element, tree: FeatureTree) -> None:
    pending: list[tuple[Element, Group | None]] = [
        (root, None) for root in known_children(struct, _FEATURES, _NOTES)[::-1]
    ]
    unknown_attributes: set[str] = set()
    while pending:
        element, group = pending.pop()
        if not (name := element.attributes.get("name", "")).strip():
            raise InvalidFormula(f"this <{element.tag}> has no name", line=element.line)
        for attribute in element.attributes:
            if attribute not in _FEATURE_ATTRIBUTES and attribute not in unknown_attributes:
                unknown_attributes.add(attribute)
                _warn_of_attribute(attribute, element, tree.model)
        position = tree.add_feature(name, group, abstract=_flag(element, "abstract"), line=element.line)
        if not (children := known_children(element, _FEATURES, _NOTES)):
            continue
        if element.tag in _GROUP_KINDS:
            # FeatureIDE takes an only child here as mandatory, which is what the group says too.
            group = Group(position, _GROUP_KINDS[element.tag], element.line)
            pending += [(child, group) for child in reversed(children)]
        else:
            mandatory, optional = Group(position, "mandatory", element.line), Group(position, "optional", element.line)
            pending += [(child, mandatory if _flag(child, "mandatory") else optional) for child in reversed(children)]


def _warn_of_attribute(attribute: str, element: Element, model: Model) -> None:
    best = nearest(attribute, _FEATURE_ATTRIBUTES)
    hint = f"; did you mean {quoted(best)}?" if best else ""
    model.warnings.add(f"the XML attribute {quoted(attribute)} is ignored, as in FeatureIDE{hint}", element.line)


def _flag(element: Element, attribute: str) -> bool:
    """FeatureIDE reads `True` and `1` as false, which their author hardly meant."""
    value = element.attributes.get(attribute, "false")
    if value != "true" and value.strip().lower() not in ("false", "0", ""):
        raise InvalidFormula(f"{attribute} must be 'true' or 'false', but is {quoted(value)}", line=element.line)
    return value == "true"


def _read_rule(rule: Element, tree: FeatureTree) -> None:
    formulas = known_children(rule, _OPERATORS, _NOTES)
    if len(formulas) > 1:
        raise InvalidFormula(
            f"a <rule> holds one formula, but this has {len(formulas)}; join them with <conj> or <disj>", line=rule.line
        )
    if not formulas:
        return tree.model.warnings.add("this <rule> is empty", rule.line)
    # Operators come before their operands in this list, so going through it backwards needs no recursion.
    elements = formulas
    for element in elements:
        if element.tag != "var" or element.children:
            elements += _operands(element)
    built: dict[int, tuple[Condition, str]] = {}
    for element in reversed(elements):
        if element.tag == "var":
            built[id(element)] = _read_variable(element, tree)
        else:
            built[id(element)] = _apply(element, [built.pop(id(child)) for child in element.children])
    condition, shown = built[id(elements[0])]
    tree.model.constraints.append(Constraint(condition, f"the rule {quoted(shown)}", rule.line))
    return None


def _operands(element: Element) -> list[Element]:
    operands, count = known_children(element, _OPERATORS), _OPERAND_COUNTS.get(element.tag)
    if not operands or count not in (None, len(operands)):
        wanted = "at least 1 operand" if count is None else f"{count} operand{'s' * (count != 1)}"
        raise InvalidFormula(f"<{element.tag}> takes {wanted}, but has {len(operands)}", line=element.line)
    return operands


def _read_variable(element: Element, tree: FeatureTree) -> tuple[Condition, str]:
    for name in (element.text, element.text.strip()):
        if (position := tree.find(name)) is not None:
            return tree.selected[position], name
    hint = suggestion(name, tree.model.positions)
    raise InvalidFormula(f"no feature is named {quoted(name)}; {hint}", line=element.line)


def _apply(element: Element, operands: list[tuple[Condition, str]]) -> tuple[Condition, str]:
    """The condition, and the start of its text for messages."""
    conditions = [condition for condition, _ in operands]
    texts = [
        f"({text})" if child.tag in _INFIXES else text
        for child, (_, text) in zip(element.children, operands, strict=True)
    ]
    condition: Condition
    match element.tag:
        case "not":
            return Not(*conditions), f"!{texts[0]}"[:_LABEL_LENGTH]
        case "atmost1":
            return Cardinality(conditions, 0, 1), f"atmost1({', '.join(texts)})"[:_LABEL_LENGTH]
        case "imp":
            condition = implies(*conditions)
        case "eq":
            condition = Iff(*conditions)
        case _:
            condition = (And if element.tag == "conj" else Or)(conditions)
    return condition, _INFIXES[element.tag].join(texts)[:_LABEL_LENGTH]
