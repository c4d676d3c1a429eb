"""Random models with their configurations by brute force. Nothing here uses the package."""

import ast
import functools
import itertools
import json
import math
import operator
import random
import re
from fractions import Fraction

COMPARISONS = {"=": operator.eq, "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
CONNECTIVES = {"&&": operator.and_, "and": operator.and_, "||": operator.or_, "or": operator.or_}
CONNECTIVES |= {"=>": lambda a, b: not a or b, "<=>": operator.eq}


def key(value):
    return value if isinstance(value, str) else json.dumps(value)


def random_parameter(rng):
    """Its JSON, and all its values."""
    kind = rng.choice(["Boolean", "text", "numbers", "range", "range", "bins"])
    if kind == "Boolean":
        values = rng.sample([False, True], 2)
    elif kind == "text":
        values = rng.sample(["a", "b c", "it's", "D", "e", "f", "g", "h", "i", "j", "k"], rng.choice([1, 2, 3, 4, 11]))
    elif kind == "numbers":
        values = rng.sample(range(-9, 40), rng.randint(1, 5))
    else:
        low = rng.choice([0, 1, -7, -20, 5, 2**63 - 3])
        values = list(range(low, low + rng.choice([1, 2, 5, 8, 13, 19])))
        if kind == "range":
            return {"min": low, "max": values[-1]}, values
        starts = sorted({low, *rng.sample(values, min(len(values), rng.randint(0, 3)))})
        bins = [[first, after - 1] for first, after in zip(starts, [*starts[1:], values[-1] + 1], strict=True)]
        return {"min": low, "max": values[-1], "bins": bins}, values
    return values, values


def truncating_division(a, b):
    return math.trunc(Fraction(a, b))


class _TruncateDivisions(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if name := {ast.Div: "quotient", ast.Mod: "remainder"}.get(type(node.op)):
            return ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], [])
        return node


@functools.cache
def _compile_term(text):
    tree = _TruncateDivisions().visit(ast.parse(text, mode="eval"))
    return compile(ast.fix_missing_locations(tree), "<term>", "eval")


def calculate(text, row):
    """The value of a term. Python reads it, so every operator means what it does there, but `/` and `%` truncate."""
    functions = {"quotient": truncating_division, "remainder": lambda a, b: a - b * truncating_division(a, b)}
    functions |= {"count": lambda *facts: sum(facts), "distinct": lambda *values: len(set(values)) == len(values)}
    return eval(_compile_term(text), functions, row)


def random_mixed_term(rng, depth):
    """A term on x, y and z, with any operator or function. Python reads it as the constraint language does."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "y", "z", "x", "y", f"({rng.randint(-4, 12)})"])
    a, b = random_mixed_term(rng, depth - 1), random_mixed_term(rng, depth - 1)
    natural, other = (rng.choice(["abs({})", "max({}, 0)"]).format(term) for term in (a, b))
    divisor = rng.choice([f"max({b}, 1)", f"min({b}, -1)", f"({other} | 1)", f"(1 << ({other} & 3))"])
    return rng.choice(
        [
            f"({a} {rng.choice('+-')} {b})",
            f"({a} {rng.choice('/%')} {divisor})",
            f"({natural} {rng.choice('&|^')} {other})",
            f"({natural} >> {other})",
            f"({natural} << min({other}, 3))",
            f"{rng.choice(['min', 'max'])}({a}, {b}, {random_mixed_term(rng, 0)})",
            f"abs({a})",
            f"count({a} < {b}, not ({a} - 1 == 0 or {b} > 2), distinct(x, y, z) and {b} + 1 != 0)",
        ]
    )


def random_term(rng, numbers, depth):
    """Its text, and a function that evaluates it on a configuration."""
    if depth == 0 or rng.random() < 0.25:
        if numbers and rng.random() < 0.75:
            name = rng.choice(numbers)
            return f"[{name}]", operator.itemgetter(name)
        constant = rng.randint(-6, 12)
        return str(constant), lambda row: constant
    symbol, (text, left) = rng.choice("++--*/%"), random_term(rng, numbers, depth - 1)
    if symbol in "/%":
        divisor = rng.choice([1, 2, 3, 4, 5, 6, 7, 12, -2, -3])
        if symbol == "/":
            return f"({text} / {divisor})", lambda row: truncating_division(left(row), divisor)
        return f"({text} % {divisor})", lambda row: left(row) - divisor * truncating_division(left(row), divisor)
    other, right = random_term(rng, numbers, 0 if symbol == "*" else depth - 1)
    return f"({text} {symbol} {other})", lambda row: ARITHMETIC[symbol](left(row), right(row))


def random_condition(rng, domains, depth):
    if depth and rng.random() < 0.7:
        text, left = random_condition(rng, domains, depth - 1)
        if rng.random() < 0.2:
            return f"{rng.choice(['!', 'not '])}({text})", lambda row: not left(row)
        symbol, (other, right) = rng.choice(list(CONNECTIVES)), random_condition(rng, domains, depth - 1)
        return f"({text}) {symbol} ({other})", lambda row: CONNECTIVES[symbol](left(row), right(row))
    name = rng.choice(list(domains))
    values = domains[name]
    if isinstance(values[0], bool):
        return f"[{name}]", operator.itemgetter(name)
    if isinstance(values[0], str) or rng.random() < 0.2:
        some = rng.sample(values, rng.randint(1, len(values)))
        return f"[{name}] in {{{', '.join(map(json.dumps, some))}}}", lambda row: row[name] in some
    numbers = [other for other, its in domains.items() if type(its[0]) is int]
    (text, left), (other, right) = random_term(rng, numbers, 3), random_term(rng, numbers, 1)
    symbol = rng.choice(list(COMPARISONS))
    return f"{text} + 0 {symbol} {other} + 0", lambda row: COMPARISONS[symbol](left(row), right(row))


def random_model(seed, max_rows=3000):
    """The model as JSON, and all its configurations. There may be none."""
    rng, parameters, domains = random.Random(seed), {}, {}
    for name in ("p", "cache size", "2", "x", "y")[: rng.randint(1, 5)]:
        given, values = random_parameter(rng)
        if math.prod(map(len, domains.values())) * len(values) <= max_rows:
            parameters[name], domains[name] = given, values
    conditions = [random_condition(rng, domains, rng.randint(0, 3)) for _ in range(rng.randint(0, 3))]
    rows = (dict(zip(domains, values, strict=True)) for values in itertools.product(*domains.values()))
    valid = [row for row in rows if all(holds(row) for _, holds in conditions)]
    return {"parameters": parameters, "constraints": [text for text, _ in conditions]}, valid


def satisfiable_model(seed, min_rows=6, max_rows=600):
    return next(
        case for n in itertools.count() if len((case := random_model(seed + 1000 * n, max_rows))[1]) >= min_rows
    )


def random_conditional_model(seed, max_rows=1500):
    """Like `satisfiable_model`, but some parameters have `when`, and do not apply in some configurations."""
    cases = (_try_conditional_model(random.Random(seed + 1000 * n), max_rows) for n in itertools.count())
    return next((model, rows) for model, rows in cases if len(rows) >= 4 and any(None in row.values() for row in rows))


def named_in(text):
    return re.findall(r"\[(.*?)\]", text)


def is_allowed(row, text, holds):
    """A constraint is not checked if a parameter in its text does not apply."""
    return any(row[name] is None for name in named_in(text)) or holds(row)


def _try_conditional_model(rng, max_rows):
    parameters, domains, rows = {}, {}, [{}]
    for name in ("p", "cache size", "2", "x", "y")[: rng.randint(2, 5)]:
        given, values = random_parameter(rng)
        if len(rows) * len(values) > max_rows:
            continue
        applies = [True] * len(rows)
        if domains and rng.random() < 0.7:
            text, holds = random_condition(rng, domains, rng.randint(0, 1))
            applies = [all(row[other] is not None for other in named_in(text)) and holds(row) for row in rows]
            given = (given if isinstance(given, dict) else {"values": given}) | {"when": text}
        rows = [row | {name: v} for row, has in zip(rows, applies, strict=True) for v in (values if has else [None])]
        parameters[name], domains[name] = given, values
    conditions = [random_condition(rng, domains, rng.randint(0, 2)) for _ in range(rng.randint(0, 2))]
    names = rng.sample(list(parameters), len(parameters))  # so that a condition may name a later parameter
    valid = [{name: row[name] for name in names} for row in rows if all(is_allowed(row, *each) for each in conditions)]
    return {"parameters": {name: parameters[name] for name in names}, "constraints": [c[0] for c in conditions]}, valid


def bin_of(model, name, value):
    """The key under which weights and marginals know the value."""
    given = model["parameters"][name]
    for low, high in given.get("bins", ()) if isinstance(given, dict) else ():
        if value is not None and low <= value <= high and low < high:
            return f"{low}..{high}"
    return key(value)


def marginals(model, rows, masses):
    found = {name: {} for name in model["parameters"]}
    for row, mass in zip(rows, masses, strict=True):
        for name, value in row.items():
            own = bin_of(model, name, value)
            found[name][own] = found[name].get(own, 0) + mass / sum(masses)
    return found


def combinations(model, rows, t):
    keyed = ([(name, bin_of(model, name, value)) for name, value in row.items() if value is not None] for row in rows)
    return {combination for row in keyed for combination in itertools.combinations(row, t)}


def as_set(rows):
    """True and 1 are equal in Python, so values are compared as JSON."""
    return {json.dumps(row) for row in rows}
