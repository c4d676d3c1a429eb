"""Models with arithmetic and comparisons, as a tester would write them. `growth.py` compiles them."""

import json
from collections.abc import Callable, Iterable
from itertools import combinations, pairwise

_WORD = 2**32


def _ranges(count: int, size: int, rules: Iterable[str], /, **others: object) -> str:
    """The parameters p0, p1 and so on have the values from 0 to below `size`."""
    parameters = {f"p{i}": {"min": 0, "max": size - 1} for i in range(count)}
    return json.dumps({"parameters": parameters | others, "constraints": list(rules)})


def _names(count: int) -> list[str]:
    return [f"p{i}" for i in range(count)]


def sum_below_a_third(size: int) -> str:
    return _ranges(3, size, ["p0 + p1 <= p2"])


def bytes_with_a_given_sum(count: int) -> str:
    return _ranges(count, 256, [f"{' + '.join(_names(count))} = {75 * count}"])


def equal_sums_of_bytes(count: int) -> str:
    names = _names(count)
    return _ranges(count, 256, [f"{' + '.join(names[::2])} = {' + '.join(names[1::2])}"])


def checksum_of_bytes(count: int) -> str:
    *data, check = _names(count)
    return _ranges(count, 256, [f"({' + '.join(data)}) % 251 = {check}"])


def budget(count: int) -> str:
    """Up to 20 of each item, at different prices."""
    cost = " + ".join(f"{17 + 31 * i % 97} * p{i}" for i in range(count))
    return _ranges(count, 21, [f"{cost} <= {400 * count}"])


def area(width: int) -> str:
    others = {"h": {"min": 1, "max": 4096}, "area": {"min": 0, "max": _WORD - 1}}
    return _ranges(1, width, ["area = p0 * h", "area <= 65536"], **others)


def volume(size: int) -> str:
    return _ranges(3, size, [f"p0 * p1 * p2 <= {size**3 // 10}"])


def ring_of_20(size: int) -> str:
    return _ranges(20, size, (f"{a} != {b}" for a, b in pairwise([*_names(20), "p0"])))


def different_of_16(count: int) -> str:
    return _ranges(count, 16, (f"{a} != {b}" for a, b in combinations(_names(count), 2)))


def ascending_words(count: int) -> str:
    return _ranges(count, _WORD, (f"{a} < {b}" for a, b in pairwise(_names(count))))


def ascending_or_descending(count: int) -> str:
    modes = ("up", "<"), ("!up", ">")
    rules = (f"{mode} => {a} {sign} {b}" for mode, sign in modes for a, b in pairwise(_names(count)))
    return _ranges(count, 100, rules, up=[False, True])


def disjoint_buffers(count: int) -> str:
    """Each has a 32-bit address and a 16-bit length."""
    lengths = {f"n{i}": {"min": 1, "max": 2**16} for i in range(count)}
    rules = (f"p{i} + n{i} <= p{j} || p{j} + n{j} <= p{i}" for i, j in combinations(range(count), 2))
    return _ranges(count, _WORD, rules, **lengths)


def burst_within_a_page(length: int) -> str:
    rules = ["p0 % 4 = 0", "p0 / 4096 = (p0 + size * length - 1) / 4096"]
    return _ranges(1, _WORD, rules, size=[1, 2, 4, 8, 16], length={"min": 1, "max": length})


def tasks_in_sequence(count: int) -> str:
    """Each starts within 200 steps, and takes up to 20."""
    durations = {f"d{i}": {"min": 1, "max": 20} for i in range(count)}
    return _ranges(count, 200, (f"p{i} + d{i} <= p{i + 1}" for i in range(count - 1)), **durations)


# Each with two sizes. The smaller one must compile in a few seconds.
FAMILIES: list[tuple[Callable[[int], str], int, int]] = [
    (sum_below_a_third, 300, 1000),
    (bytes_with_a_given_sum, 8, 16),
    (equal_sums_of_bytes, 4, 8),
    (checksum_of_bytes, 8, 32),
    (budget, 10, 20),
    (area, 256, 1024),
    (volume, 100, 500),
    (ring_of_20, 30, 100),
    (different_of_16, 10, 16),
    (ascending_words, 8, 12),
    (ascending_or_descending, 10, 50),
    (disjoint_buffers, 2, 3),
    (burst_within_a_page, 16, 256),
    (tasks_in_sequence, 10, 50),
]
