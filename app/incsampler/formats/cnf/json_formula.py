"""A JSON object: a formula, or a model, which `models/json` reads."""

from itertools import chain
from typing import Any

import numpy as np

from incsampler.errors import InvalidFormula, InvalidRequest, quoted
from incsampler.formats.json_text import looks_like_json, read_object, reject_repeated_keys
from incsampler.formats.limits import Limits
from incsampler.formats.models.json.reader import read_model
from incsampler.formats.models.model_text import has_cnf_header, with_encoding_warning
from incsampler.formats.pasted import bare_json, is_pasted_json
from incsampler.formats.reader import FileContents, ReadContext, check_model_size
from incsampler.formats.text import Text
from incsampler.model.formula import Formula
from incsampler.model.model import Model
from incsampler.model.names import NameIndex
from incsampler.model.weights import read_pairs

_FIELDS = ("dimacs", "num_vars", "clauses", "names", "sampling_set", "weights")


def matches(text: Text) -> bool:
    if looks_like_json(text.data):
        return not text.data.lstrip().startswith(b"[")
    return is_pasted_json(text.data) and not has_cnf_header(text)


def read(text: Text, context: ReadContext) -> FileContents | Model:
    if not looks_like_json(text.data):
        text = text._replace(data=bare_json(text.data))
    document = read_object(text.data, context.limits, InvalidRequest)
    if "parameters" in document or "constraints" in document:
        check_model_size(text)
        reject_repeated_keys(text.data, InvalidFormula)
        return with_encoding_warning(read_model(document), text)
    if (embedded := _check_fields(document)) is not None:
        contents = context.read_embedded(embedded.encode())
        if isinstance(contents, Model):
            raise InvalidRequest("'dimacs' holds a model and not a CNF; send the model's text as the whole body")
    else:
        contents = FileContents(_read_clauses(document, context.limits))
    _add_fields(contents.formula, document)
    text.warn_of_detected_encoding(contents.formula.names.values(), contents.formula.warnings)
    return contents


def _check_fields(document: dict[str, Any]) -> str | None:
    """Returns the text of the formula, if the object gives it as text."""
    for field in document:
        if field not in _FIELDS:
            raise InvalidRequest(
                f"unknown field {quoted(field)}; a formula has {', '.join(_FIELDS)}, and a model has parameters"
            )
    text = document.get("dimacs")
    if (text is None) == (document.get("clauses") is None):
        raise InvalidRequest("give the formula either as 'dimacs' (text) or as 'clauses' (lists of literals)")
    if text is not None and (not isinstance(text, str) or document.get("num_vars") is not None):
        raise InvalidRequest("'dimacs' must be a string, and its header takes the place of 'num_vars'")
    return text


def _read_clauses(document: dict[str, Any], limits: Limits) -> Formula:
    clauses, declared = document["clauses"], document.get("num_vars")
    if declared is not None and (type(declared) is not int or declared < 0):
        raise InvalidFormula(f"num_vars must be a whole number of at least 0, but is {quoted(declared)}")
    if not isinstance(clauses, list):
        raise InvalidFormula(f"clauses must be a list of lists of literals, but is {quoted(clauses)}")
    for index, clause in enumerate(clauses):
        if not isinstance(clause, list) or not set(map(type, clause)) <= {int} or 0 in clause:
            raise InvalidFormula(f"clauses[{index}] must be a list of whole numbers without 0, but is {quoted(clause)}")
    largest = max(map(abs, chain.from_iterable(clauses)), default=0)
    formula = Formula(num_vars=max(largest, declared or 0), num_clauses=len(clauses))
    limits.check_variables(formula.num_vars)
    if declared is not None and largest > declared:
        index = next(i for i, clause in enumerate(clauses) if largest in map(abs, clause))
        raise InvalidFormula(f"clauses[{index}] has variable {largest}, but num_vars is {declared}")
    formula.clauses = np.fromiter(chain.from_iterable([*clause, 0] for clause in clauses), np.int32)
    return formula


def _add_fields(formula: Formula, document: dict[str, Any]) -> None:
    """Adds the names, the sampling set and the weights. They replace any that the embedded text gave."""
    if (names := document.get("names")) is not None:
        formula.names |= _read_names(names, formula.num_vars)
    if (sampling_set := document.get("sampling_set")) is not None:
        if not isinstance(sampling_set, list):
            raise InvalidFormula(f"sampling_set must be a list of variables, but is {quoted(sampling_set)}")
        variables = NameIndex(formula.num_vars, formula.names).literals(sampling_set, InvalidFormula)
        if (variables < 0).any():
            raise InvalidFormula(f"sampling_set must list variables, but has the literal {variables.min()}")
        formula.sampling_set = set(variables.tolist())
    if (weights := document.get("weights")) is not None:
        formula.weights |= read_pairs(weights, formula)


def _read_names(names: object, num_vars: int) -> dict[int, str]:
    if isinstance(names, list) and len(names) == num_vars:
        given = dict(enumerate(names, 1))
    elif isinstance(names, dict):
        variables = NameIndex(num_vars, {}).literals(list(names), InvalidFormula).tolist()
        given = dict(zip(variables, names.values(), strict=True))
    else:
        raise InvalidFormula(f"names must be an object from variable to name, or a list of {num_vars} names")
    for variable, name in given.items():
        one_line = isinstance(name, str) and name.strip() and "\0" not in name and name.splitlines() == [name]
        if variable < 0 or not (name is None or one_line):
            raise InvalidFormula(f"{quoted(name)} cannot name {variable}: a name is one line of text, for a variable")
    return {variable: name for variable, name in given.items() if name is not None}
