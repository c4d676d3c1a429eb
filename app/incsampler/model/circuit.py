"""Logic gates as clauses (Tseitin, 1968). Each gate's variable is a function of its inputs, so counts stay the same.

Literals are DIMACS literals. A gate with constant inputs is simplified away, and equal gates are made once.
"""

from array import array
from collections.abc import Iterable, Sequence

from incsampler.errors import TooLarge
from incsampler.model.limits import MAX_ENCODED_LITERALS

TRUE = 2**31 - 1
FALSE = -TRUE
# A clause ties all its variables together for the compiler, so a gate with more inputs becomes a tree of gates.
FAN_IN = 8


class Circuit:
    def __init__(self) -> None:
        self.num_vars = 0
        self.clauses = array("i")
        """Each clause ends in 0."""
        self.required = array("i")
        """The clauses that restrict the inputs, and define nothing."""
        self._gates: dict[tuple[str | int, ...], int] = {}
        self._work = 0

    def new_variable(self) -> int:
        self.num_vars += 1
        return self.num_vars

    def spend(self, literals: int) -> None:
        """Counts work against the limit, in literals written."""
        self._work += literals
        if self._work > MAX_ENCODED_LITERALS:
            raise TooLarge(f"encoding the model takes more than the limit of {MAX_ENCODED_LITERALS:,} literals")

    def add_clause(self, *literals: int, is_required: bool = False) -> None:
        self.spend(len(literals) + 1)
        if TRUE not in literals:
            clauses = self.required if is_required else self.clauses
            clauses.extend(literal for literal in literals if literal != FALSE)
            clauses.append(0)

    def _define(
        self, key: tuple[str | int, ...], if_true: Iterable[Sequence[int]], if_false: Iterable[Sequence[int]]
    ) -> int:
        """The gate whose output implies the first clauses, and whose negation implies the others."""
        self.spend(1)
        if (output := self._gates.get(key)) is None:
            output = self._gates[key] = self.new_variable()
            for clause in if_true:
                self.add_clause(-output, *clause)
            for clause in if_false:
                self.add_clause(output, *clause)
        return output

    def any_of(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literal for literal in literals if literal != FALSE)
        if TRUE in inputs or any(-literal in inputs for literal in inputs):
            return TRUE
        few = self.summarise(list(inputs))
        if len(few) < 2:
            return few[0] if few else FALSE
        return self._define(("or", *sorted(few)), [few], ([-literal] for literal in few))

    def all_of(self, literals: Iterable[int]) -> int:
        return -self.any_of(-literal for literal in literals)

    def summarise(self, literals: list[int]) -> list[int]:
        """At most `FAN_IN` literals, one of which holds exactly if one of the given ones does."""
        while len(literals) > FAN_IN:
            literals = [self.any_of(group) for group in in_groups(literals)]
        return literals

    def xor(self, a: int, b: int) -> int:
        if abs(a) > abs(b):
            a, b = b, a
        if abs(b) == TRUE:
            return -a if b == TRUE else a
        if abs(a) == abs(b):
            return FALSE if a == b else TRUE
        sign, a, b = 1 if (a > 0) == (b > 0) else -1, abs(a), abs(b)
        return sign * self._define(("xor", a, b), [(a, b), (-a, -b)], [(a, -b), (-a, b)])

    def majority(self, a: int, b: int, c: int) -> int:
        a, b, c = sorted((a, b, c), key=abs)
        if abs(c) == TRUE:
            return self.any_of((a, b)) if c == TRUE else self.all_of((a, b))
        if abs(a) == abs(b):
            return a if a == b else c
        if abs(b) == abs(c):
            return b if b == c else a
        return self._define(("majority", a, b, c), [(a, b), (a, c), (b, c)], [(-a, -b), (-a, -c), (-b, -c)])

    def select(self, condition: int, if_true: int, if_false: int) -> int:
        if abs(condition) == TRUE or if_true == if_false:
            return if_false if condition == FALSE else if_true
        if TRUE in (abs(if_true), abs(if_false)):
            return self.any_of((self.all_of((condition, if_true)), self.all_of((-condition, if_false))))
        return self._define(
            ("select", condition, if_true, if_false),
            [(-condition, if_true), (condition, if_false)],
            [(-condition, -if_true), (condition, -if_false)],
        )


def in_groups(literals: list[int]) -> list[list[int]]:
    return [literals[start : start + FAN_IN] for start in range(0, len(literals), FAN_IN)]
