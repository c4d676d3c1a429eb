"""Which changes to the public surface would break a program.

A surface maps each thing's name to facts about it. `A > b` is the part b of A. A fact that is false is left out.
"""

_NUMBERS = ("integer", "number")
# Each limit on a request, with the JSON types that it bears on.
LIMITS = {
    **dict.fromkeys(("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"), _NUMBERS),
    **dict.fromkeys(("minLength", "maxLength", "pattern"), ("string",)),
    **dict.fromkeys(("minItems", "maxItems"), ("array",)),
    "enum": ("string", *_NUMBERS),
}
_MAY_GROW = ("bases", "statuses", "labels", "gives", "values")


def loosest(limit, values):
    """What alternatives allow together. None is no limit."""
    if not values or None in values:
        return None
    if limit == "enum":
        return list(dict.fromkeys(choice for value in values for choice in value))
    if limit == "pattern":
        return "|".join(dict.fromkeys(values))
    return (min if "min" in limit.lower() else max)(values)


def _keeps(fact, old, new):
    then, now = old.get(fact), new.get(fact)
    if fact in LIMITS:
        if then is None:  # a new limit may only bear on a type that is new as well
            return "accepts" in old and not {"any", *LIMITS[fact]} & set(old["accepts"])
        return now is None or (set(then) <= set(now) if fact == "enum" else loosest(fact, [then, now]) == now)
    if fact == "required":
        return then or not now
    if fact not in old:
        return True
    if fact == "accepts":
        types = set(now or ())
        return "any" in types or set(then) <= (types | {"integer"} if "number" in types else types)
    if fact in _MAY_GROW:
        return set(then) <= set(now or ())
    if fact == "fields":
        return (now or [])[: len(then)] == then
    if (fact, then, now) == ("default", "literals", None):
        return True  # the format may be left to the session; a test of its own holds a CNF to `literals`
    return fact in new and now == then


def breaks(recorded, current):
    """A sentence for each removal or incompatible change."""
    found = []
    for name, old in recorded.items():
        if (new := current.get(name)) is None:
            found.append(f"{name}: is gone")
            continue
        for fact in old | new:
            if not _keeps(fact, old, new):
                then, now = (repr(facts[fact]) if fact in facts else "not stated" for facts in (old, new))
                found.append(f"{name}: {fact} was {then}, and is {now}")
    for name, new in current.items():
        if name not in recorded and new.get("required") and name.rpartition(" > ")[0] in recorded:
            found.append(f"{name}: is new and required")
    return found
