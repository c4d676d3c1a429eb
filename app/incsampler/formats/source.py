"""Reading an upload in any format. The service, the command line and the library all come through here."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from incsampler.engine.prob.compile import CompilerInput, ImportedDiagram, NormalisedCnf, Order
from incsampler.engine.prob.diagram import FALSE, Diagram
from incsampler.engine.sat.conflicts import describe_conflict
from incsampler.errors import InvalidFormula, InvalidRequest, quoted
from incsampler.formats.cnf import dimacs, json_formula
from incsampler.formats.diagrams import c2d, d4, obdd
from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.formats.models import ctwedge, featureide
from incsampler.formats.models.acts import reader as acts
from incsampler.formats.models.acts import xml_reader as acts_xml
from incsampler.formats.models.pict import reader as pict
from incsampler.formats.models.table import reader as table
from incsampler.formats.models.uvl import reader as uvl
from incsampler.formats.models.xml_tree import declares_encoding
from incsampler.formats.reader import FileContents, ReadContext, Reader
from incsampler.formats.tables.table_file import open_workbook
from incsampler.formats.tables.weights_file import add_weights_file, read_model_weights
from incsampler.formats.text import Text, read_text
from incsampler.model.blame import find_blame
from incsampler.model.encoding import encode
from incsampler.model.formula import Formula, Warnings
from incsampler.model.model import Model
from incsampler.model.value_weights import read_shares
from incsampler.model.variable_map import ModelInfo, Projection, VariableMap

# The first that matches reads the file. DIMACS comes last: it matches anything, and says what it cannot read.
# A table comes before PICT, which would take any CSV, and PICT before OBDD files, whose first line would
# also do as a parameter.
READERS: tuple[Reader, ...] = (
    *(json_formula, featureide, acts_xml, uvl, c2d, d4, acts, ctwedge),
    *(table, pict, obdd, dimacs),
)


@dataclass(frozen=True)
class Source:
    """An upload that has been read: all that a session is made from."""

    variable_map: VariableMap
    compiler_input: CompilerInput
    num_clauses: int
    warnings: list[str]


def read_source(
    data: bytes,
    weights_file: bytes | None = None,
    imports: Mapping[str, bytes] | None = None,
    *,
    projection: Projection | None = None,
    order: Order = "auto",
    num_vars: int | None = None,
    limits: Limits = LOCAL_LIMITS,
) -> Source:
    """`projection` is `exact` unless it is given, or the file says otherwise. It means nothing to a model."""
    limits.check_variables(num_vars or 0)
    opened, unused_imports = open_workbook(data, limits, InvalidFormula), dict(imports or {})
    if isinstance(opened, Text):
        text, contents = opened, _read_contents(opened, READERS, limits, num_vars, unused_imports)
    else:
        text, contents = Text(b""), table.read_sheets(opened)
    if unused_imports:
        raise InvalidRequest(
            f"unexpected part {quoted(next(iter(unused_imports)))}; the form takes one 'formula', one 'weights', "
            "and the files that a UVL model imports"
        )
    if isinstance(contents, Model):
        if num_vars is not None:
            raise InvalidRequest("num_vars is for diagrams in d4's format, and this is a model; leave it out")
        names = (word for parameter in contents.parameters for word in (parameter.name, *parameter.keys))
        _warn_of_guessed_encoding(text, names, contents.warnings)
        return _from_model(contents, weights_file, order, limits)

    formula = contents.formula
    if num_vars is not None and num_vars != formula.num_vars:
        raise InvalidRequest(f"num_vars is {num_vars}, but the file has {formula.num_vars} variables; leave it out")
    _warn_of_guessed_encoding(text, formula.names.values(), formula.warnings)
    projection = projection or contents.projection or "exact"
    if weights_file is not None:
        add_weights_file(formula, projection, weights_file, limits)
    variable_map = VariableMap.from_formula(formula, projection)
    compiler_input: CompilerInput
    if contents.diagram is None:
        compiler_input = NormalisedCnf.from_formula(formula, variable_map.projected, order)
        limits.check_variables(compiler_input.num_vars)
    else:
        compiler_input = ImportedDiagram(_project_diagram(contents.diagram, formula, variable_map))
    return Source(variable_map, compiler_input, formula.num_clauses, list(formula.warnings))


def _read_contents(
    text: Text, readers: tuple[Reader, ...], limits: Limits, num_vars: int | None, imports: dict[str, bytes]
) -> FileContents | Model:
    reader = next(reader for reader in readers if reader.matches(text))

    def read_embedded(data: bytes) -> FileContents | Model:
        others = tuple(other for other in readers if other is not reader)  # so that files cannot nest without end
        return _read_contents(read_text(data, limits, InvalidFormula), others, limits, num_vars, imports)

    return reader.read(text, ReadContext(limits, num_vars, read_embedded, imports))


def _warn_of_guessed_encoding(text: Text, names: Iterable[str], warnings: Warnings) -> None:
    is_guessed = text.undecoded is not None and not declares_encoding(text)
    if is_guessed and (odd := next((name for name in names if not name.isascii()), None)):
        warnings.add(f"the file is not UTF-8, so names such as {quoted(odd)} are read as Windows-1252")


def _from_model(model: Model, weights_file: bytes | None, order: Order, limits: Limits) -> Source:
    encoding = encode(model)
    limits.check_variables(encoding.num_vars)
    info = ModelInfo(encoding.parameters, model.groups, describe_conflict(model, encoding), model.syntax)
    variable_map = VariableMap.from_model(info._replace(shares=model.shares or None), encoding.num_columns)
    if model.shares:
        read_shares(variable_map, model.shares)  # so that a mistake in them shows before the compile
    weights = variable_map.update_weights(variable_map.file_weights, model.weights or None)
    if weights_file is not None:
        weights = read_model_weights(variable_map, weights, weights_file, limits, model.warnings)
    cnf = NormalisedCnf.from_encoding(encoding, order)
    cnf = replace(cnf, blame=find_blame(model, encoding.scopes), warnings=tuple(model.warnings))
    num_clauses = int(np.count_nonzero(cnf.clauses == 0))
    return Source(replace(variable_map, file_weights=weights), cnf, num_clauses, list(model.warnings))


def _project_diagram(diagram: Diagram, formula: Formula, variable_map: VariableMap) -> Diagram:
    if len(variable_map.projected) < formula.num_vars:
        if (smaller := diagram.restricted(variable_map.projected)) is None:
            raise InvalidRequest(
                "the diagram has variables outside its sampling set, and a compiled diagram cannot be projected "
                "exactly; use projection=marginal or none, or upload the CNF"
            )
        return smaller
    if formula.sampling_set is not None and len(formula.sampling_set) < formula.num_vars and diagram.root != FALSE:
        sampling_set = VariableMap.from_formula(formula, "exact").projected
        if diagram.restricted(sampling_set) is not None:
            formula.warnings.add("the diagram has no variable outside its sampling set, so those are all free")
    return diagram
