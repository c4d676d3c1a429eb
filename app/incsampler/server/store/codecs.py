"""The package's objects as stored records, and back. The names of fields and arrays here are the stored format."""

from dataclasses import replace
from typing import Any

import orjson

from incsampler import _native
from incsampler.core.json_results import dump_json, from_json
from incsampler.engine.prob.compile import CompilerInput, ImportedDiagram, NormalisedCnf
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.model.blame import Blame, Suspect
from incsampler.model.model import StrengthGroup
from incsampler.model.parameters import Parameter
from incsampler.model.structure import Structure
from incsampler.model.variable_map import ModelInfo, VariableMap
from incsampler.server.store import record

_STRUCTURE = "shapes", "definitions", "requirements", "comparisons"


def version_of(variable_map: VariableMap) -> int:
    if variable_map.model and (variable_map.model.shares or len(variable_map.null_literals)):
        return record.CAMPAIGN_VERSION
    return record.MODEL_VERSION if variable_map.model else record.FIRST_VERSION


def pack_variable_map(variable_map: VariableMap) -> bytes:
    if model := variable_map.model:
        about: dict[str, Any] = {"kind": "model", "num_vars": variable_map.num_vars, "conflict": model.conflict}
        about |= {"parameters": orjson.Fragment(dump_json(model.parameters)), "groups": list(map(list, model.groups))}
        about["syntax"] = model.syntax
        if model.shares:
            about["shares"] = model.shares
        return record.pack(about, {"weights": variable_map.file_weights}, version_of(variable_map))
    fields = {
        "kind": "scope",
        "num_vars": variable_map.num_vars,
        "names": list(variable_map.names.items()),
        "helpers": sorted(variable_map.helpers),
    }
    arrays: record.Arrays = {
        "modelled": variable_map.projected,
        "variables": variable_map.columns,
        "weights": variable_map.file_weights,
    }
    return record.pack(fields, arrays)


def unpack_variable_map(data: bytes) -> VariableMap:
    fields, arrays = record.unpack(data)
    if fields["kind"] == "model":
        parameters = [from_json(Parameter, parameter) for parameter in fields["parameters"]]
        groups = [StrengthGroup(*group) for group in fields["groups"]]
        model = ModelInfo(parameters, groups, fields["conflict"], fields.get("syntax", "json"))
        model = model._replace(shares=fields.get("shares"))
        return replace(VariableMap.from_model(model, fields["num_vars"]), file_weights=arrays["weights"])
    names, helpers = dict(fields["names"]), frozenset(fields["helpers"])
    return VariableMap(fields["num_vars"], arrays["modelled"], arrays["variables"], names, helpers, arrays["weights"])


def pack_diagram(diagram: Diagram) -> bytes:
    arrays = {"labels": diagram.native.labels, "starts": diagram.native.starts, "children": diagram.native.children}
    return record.pack({"kind": "diagram", "num_vars": diagram.num_vars, "root": diagram.root}, arrays)


def unpack_diagram(data: bytes) -> Diagram:
    return _to_diagram(*record.unpack(data))


def _to_diagram(fields: dict[str, Any], arrays: record.Arrays) -> Diagram:
    parts = arrays["labels"], arrays["starts"], arrays["children"]
    return Diagram(_native.Diagram(fields["num_vars"], fields["root"], *parts))


def pack_compiler_input(given: CompilerInput) -> bytes:
    if isinstance(given, ImportedDiagram):
        return pack_diagram(given.diagram)
    fields = {"kind": "cnf", "num_vars": given.num_vars, "num_modelled": given.num_projected, "order": given.order}
    if given.blame:
        fields |= {"suspects": list(map(list, given.blame.suspects)), "names_digest": given.blame.names_digest}
    # Only a worker of release 0.2 reads "revision". It refuses a higher one, and takes a slower compiler without it.
    # A worker of release 0.1 ignores both fields. Its diagram is another one, but just as right.
    # Both releases also ignore the suspects, and the structure, without which the clauses say the same.
    structure = {name: getattr(given.structure, name) for name in _STRUCTURE} if given.structure else {}
    return record.pack(fields | {"is_model": given.is_model, "revision": 2}, {"clauses": given.clauses, **structure})


def unpack_compiler_input(data: bytes) -> CompilerInput:
    fields, arrays = record.unpack(data)
    if fields["kind"] == "diagram":
        return ImportedDiagram(_to_diagram(fields, arrays))
    is_model = fields.get("is_model", False)
    structure = Structure(*(arrays[name] for name in _STRUCTURE)) if "shapes" in arrays else None
    formula = arrays["clauses"], fields["num_vars"], fields["num_modelled"], fields["order"]
    suspects = [Suspect(*suspect) for suspect in fields.get("suspects", ())]
    return NormalisedCnf(*formula, is_model, structure, Blame(suspects, fields["names_digest"]) if suspects else None)


def pack_simplified(formula: SimplifiedFormula) -> bytes:
    names = "clauses", "solution", "determined", "images"
    return record.pack({"kind": "simplified"}, {name: getattr(formula, name) for name in names})


def unpack_simplified(data: bytes) -> SimplifiedFormula:
    return SimplifiedFormula(**record.unpack(data)[1])
