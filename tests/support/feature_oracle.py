"""Random feature models, written as UVL and as FeatureIDE's XML, and their configurations by brute force."""

import itertools
from dataclasses import dataclass, field

from incsampler import Local

CONNECTIVES = {  # from the loosest to the tightest
    "<=>": ("eq", lambda a, b: a == b),
    "=>": ("imp", lambda a, b: not a or b),
    "|": ("disj", lambda a, b: a or b),
    "&": ("conj", lambda a, b: a and b),
}


def configurations(source, **options):
    """What the package finds: a set of sets of selected features."""
    with Local().session(source, **options) as session:
        rows = session.models() if session.model_count else []
        found = {frozenset(name for name, value in row.items() if value) for row in rows}
        assert len(found) == session.model_count
        return found


def sets(*texts):
    return {frozenset(text.split()) for text in texts}


@dataclass
class Feature:
    name: str
    price: int
    groups: list = field(default_factory=list)  # of (kind, features); a cardinality is a pair

    def subtree(self):
        return [self, *(below for _, members in self.groups for member in members for below in member.subtree())]


def random_tree(rng, *, for_xml):
    features = [Feature("F0", rng.randint(-3, 9))]
    while len(features) < 8:
        parent = rng.choice([feature for feature in features if not (for_xml and feature.groups)])
        kinds = [rng.choice(["optional", "or", "alternative"])]
        if kinds == ["optional"] and rng.random() < 0.5:
            kinds.append("mandatory")
        if not for_xml and rng.random() < 0.5:
            kinds = [(low := rng.randint(0, 2), rng.choice([low, low + 1, "*"]))]
        for kind in kinds:
            count = rng.randint(1, min(4, max(1, 10 - len(features))))
            members = [Feature(f"F{len(features) + i}", rng.randint(-3, 9)) for i in range(count)]
            parent.groups.append((kind, members))
            features += members
    return features[0]


def random_formula(rng, root, depth=3):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(root.subtree()).name
    operator = rng.choice(["!", *CONNECTIVES])
    return (operator, *(random_formula(rng, root, depth - 1) for _ in range(1 if operator == "!" else 2)))


def holds(formula, chosen):
    if isinstance(formula, str):
        return formula in chosen
    values = [holds(part, chosen) for part in formula[1:]]
    return not values[0] if formula[0] == "!" else CONNECTIVES[formula[0]][1](*values)


def brute_force(root, is_allowed):
    def fits(feature, chosen):
        for kind, members in feature.groups:
            count, size = sum(member.name in chosen for member in members), len(members)
            named = {"mandatory": (size, size), "optional": (0, size), "or": (1, size), "alternative": (1, 1)}
            low, high = named.get(kind, kind) if feature.name in chosen else (0, 0)
            if count < low or (high != "*" and count > high):
                return False
        return True

    features = root.subtree()
    choices = itertools.product([True], *[[False, True]] * (len(features) - 1))
    subsets = (frozenset(itertools.compress((feature.name for feature in features), row)) for row in choices)
    return {chosen for chosen in subsets if all(fits(f, chosen) for f in features) and is_allowed(chosen)}


def uvl_formula(formula, tightness=0):
    """With as few parentheses as UVL needs."""
    if isinstance(formula, str):
        return formula
    if formula[0] == "!":
        return "!" + uvl_formula(formula[1], len(CONNECTIVES))
    own = list(CONNECTIVES).index(formula[0])
    text = f"{uvl_formula(formula[1], own)} {formula[0]} {uvl_formula(formula[2], own + 1)}"
    return f"({text})" if own < tightness else text


def as_uvl(root, constraints):
    def lines(feature, depth):
        yield "\t" * depth + f"{feature.name} {{price {feature.price}}}"
        for kind, members in feature.groups:
            yield "\t" * (depth + 1) + (kind if isinstance(kind, str) else f"[{kind[0]}..{kind[1]}]")
            for member in members:
                yield from lines(member, depth + 2)

    return "\n".join(["features", *lines(root, 1), "constraints", *(f"\t{text}" for text in constraints)])


def as_xml(root, formulas):
    def element(feature, kind):
        tag = {"or": "or", "alternative": "alt"}.get(feature.groups[0][0], "and") if feature.groups else "feature"
        inside = "".join(element(member, kind) for kind, members in feature.groups for member in members)
        return f'<{tag} name="{feature.name}" mandatory="{str(kind != "optional").lower()}">{inside}</{tag}>\n'

    def rule(formula):
        if isinstance(formula, str):
            return f"<var>{formula}</var>"
        tag = "not" if formula[0] == "!" else CONNECTIVES[formula[0]][0]
        return f"<{tag}>{''.join(map(rule, formula[1:]))}</{tag}>"

    rules = "".join(f"<rule>{rule(formula)}</rule>\n" for formula in formulas)
    return f"<featureModel><struct>{element(root, None)}</struct><constraints>{rules}</constraints></featureModel>"
