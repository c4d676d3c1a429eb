"""The reader of UVL: it joins the trees of a model's files, and then reads their constraints."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from incsampler.errors import quoted
from incsampler.formats.models.feature_tree import FeatureTree, Group, in_file
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.model_text import with_encoding_warning
from incsampler.formats.models.uvl.constraints import ConstraintReader, Scope
from incsampler.formats.models.uvl.files import File, load_files, reading
from incsampler.formats.models.uvl.lines import Line
from incsampler.formats.models.uvl.outline import FeatureLine
from incsampler.formats.models.uvl.sections import is_uvl
from incsampler.formats.models.uvl.syntax import AttributeValue, mistake, one_line, read_attributes
from incsampler.formats.reader import ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.model import Constraint, Model

if TYPE_CHECKING:
    from lark import Token, Tree


class _Declaration(NamedTuple):
    feature: FeatureLine
    file: File
    scope: Scope


class _Rule(NamedTuple):
    """A constraint that waits until all features are known."""

    line: Line
    file: File
    scope: Scope
    attribute: "tuple[str, Tree[Token]] | None" = None
    """If it is an attribute, the name of its feature, and its syntax."""


def matches(text: Text) -> bool:
    return is_uvl(text)


def read(text: Text, context: ReadContext) -> Model:
    check_model_size(text)
    tree = FeatureTree()
    return with_encoding_warning(_Composer(tree).compose(load_files(text, context, tree.model.warnings)), text)


class _Composer:
    def __init__(self, tree: FeatureTree) -> None:
        self._tree = tree
        self._attributes: list[dict[str, AttributeValue]] = []
        self._rules: list[_Rule] = []
        self._read_attributes = cache(read_attributes)  # many features have the same

    def compose(self, main: File) -> Model:
        pending: list[tuple[_Declaration, Group | None]] = [(self._enter(main, ""), None)]
        while pending:
            pending += reversed(self._add_feature(*pending.pop()))
        model = self._tree.finish()
        reader = ConstraintReader(self._tree, self._attributes)
        for rule in self._rules:
            with reading(rule.file.name):
                model.constraints.append(_read_rule(rule, reader))
        return model

    def _enter(self, file: File, prefix: str) -> _Declaration:
        """The root of a file, which is the next feature to be added."""
        scope = Scope(prefix, len(self._attributes))
        self._rules += [_Rule(line, file, scope) for line in file.constraints]
        return _Declaration(file.features[0], file, scope)

    def _add_feature(self, first: _Declaration, group: Group | None) -> list[tuple[_Declaration, Group]]:
        """Returns its children. The root of an import is declared in both files, and gets what each gives it."""
        name, declarations = first.scope.prefix + first.feature.name, [first]
        while placed := (last := declarations[-1]).file.placed.get(last.feature.name):
            declarations.append(self._enter(placed[1], f"{last.scope.prefix}{placed[0]}."))
        values: dict[str, AttributeValue] = {}
        for declaration in declarations:
            values |= self._declared_attributes(declaration, name)
        with reading(first.file.name):
            abstract = values.get("abstract") is True
            position = self._tree.add_feature(name, group, abstract=abstract, line=first.feature.number)
        self._attributes.append(values)

        children = []
        for feature, file, scope in declarations:
            for line in feature.groups:
                below = Group(position, line.kind, line.number, line.bounds, file.name)
                children += [(_Declaration(child, file, scope), below) for child in line.features]
        return children

    def _declared_attributes(self, declaration: _Declaration, name: str) -> dict[str, AttributeValue]:
        feature, file, scope = declaration
        if (line := feature.attributes) is None:
            return {}
        with reading(file.name):
            try:
                attributes = self._read_attributes(line.text)
            except PlacedError as error:
                raise mistake(error, line) from None
        self._rules += [_Rule(line, file, scope, (name, syntax)) for syntax in attributes.constraints]
        return attributes.values


def _read_rule(rule: _Rule, reader: ConstraintReader) -> Constraint:
    line, file, scope, attribute = rule
    try:
        condition = reader.read(attribute[1] if attribute else line.text, scope)
    except PlacedError as error:
        raise mistake(error, line) from None
    if attribute:
        label = f"a constraint of the feature {quoted(attribute[0])}"
    else:
        label = f"the constraint {quoted(one_line(line.text))}"
    return Constraint(condition, label + in_file(file.name), line.number)
