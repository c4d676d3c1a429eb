"""The lines that say something about variables: names, weights and sampling sets."""

import re

from incsampler.errors import InvalidFormula, InvalidWeights, quoted
from incsampler.formats.cnf.name_comments import NameComment, adopt_names
from incsampler.formats.cnf.weight_lines import WeightLines
from incsampler.formats.numbers import is_weight, read_integers
from incsampler.formats.text import replace_lookalikes
from incsampler.model.formula import Formula
from incsampler.model.names import INTEGER

_NAME = re.compile(r"[cC]\s+([0-9]{1,10})(\$?)\s+(\S.*)")
_VARNAME = re.compile(r"[cC]\s+varname\s+([0-9]{1,10})\s+(\S.*)")  # as CNFgen writes it
_KEYWORD = re.compile(r"c\s*(ind|p\s+show|p\s+weight|weights|must multiply by)(?:\s+|$)", re.IGNORECASE)


class Directives:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._weights = WeightLines(formula.warnings)
        self._names: list[NameComment] = []
        self._w_lines: list[tuple[int, str, int]] = []
        self._listed_weights: list[tuple[str, int]] = []
        self._sampling_set: dict[int, int] | None = None  # with the line that lists each

    @property
    def has_w_lines(self) -> bool:
        return bool(self._w_lines)

    def read_comment(self, text: str, line: int) -> None:
        if name := _NAME.fullmatch(text):
            self._names.append(NameComment(line, int(name[1]), name[3], bool(name[2])))
            return
        if name := _VARNAME.fullmatch(text):
            self._names.append(NameComment(line, int(name[1]), name[2], helper=False, declared=True))
            return
        text = replace_lookalikes(text)
        if not (keyword := _KEYWORD.match(text)):
            return
        words = text[keyword.end() :].split()
        match keyword[1].lower().split()[-1]:
            case "show":
                self.read_sampling_set(words, line)
            case "ind" if words and words[0][0] in "+-0123456789":
                self.read_sampling_set(words, line)
            case "weight":
                self._weights.add(*_literal_and_weight(words, line), line)
            case "weights" if words and is_weight(words[0]):
                self._listed_weights += [(word, line) for word in words]
            case "by":
                self._formula.warnings.add("the preprocessor's factor is not applied to counts", line)

    def read_w_line(self, words: list[str], line: int) -> None:
        self._w_lines.append((*_literal_and_weight(words, line), line))

    def read_sampling_set(self, words: list[str], line: int) -> None:
        variables = read_integers(words, line, "the variables of a sampling set")
        if variables[-1:] != [0]:
            self._formula.warnings.add("the sampling set's line does not end in 0; read as if it did", line)
        if self._sampling_set is None:
            self._sampling_set = {}
        self._sampling_set.update((variable, line) for variable in variables if variable)

    def finish(self, *, lone_complement_is_one: bool = False) -> None:
        """Puts what was read into the formula. Call it once the number of variables is known."""
        formula = self._formula
        adopt_names(formula, self._names)
        self._finish_listed_weights()
        for literal, word, line in self._w_lines:
            self._weights.add(literal, word, line, cachet=True, complement_is_one=lone_complement_is_one)
        formula.weights |= self._weights.pairs(formula.num_vars)
        if self._sampling_set is None:
            return
        for variable, line in self._sampling_set.items():
            if not 1 <= variable <= formula.num_vars:
                detail = f"the sampling set lists {variable}, but the variables are 1 to {formula.num_vars}"
                raise InvalidFormula(detail, line=line)
        if not self._sampling_set:
            formula.warnings.add("the sampling set is empty, so samples have no columns unless projection is none")
        formula.sampling_set = set(self._sampling_set)

    def _finish_listed_weights(self) -> None:
        listed, needed = self._listed_weights, 2 * self._formula.num_vars
        if len(listed) == needed + 1 and listed[-1][0] == "0":
            listed.pop()
        if listed and len(listed) != needed:
            detail = f"'c weights' lists {len(listed)} weights, but needs {needed}: two for each variable"
            raise InvalidWeights(detail, line=listed[-1][1])
        for index, (word, line) in enumerate(listed):
            self._weights.add((index // 2 + 1) * (-1 if index % 2 else 1), word, line)


def _literal_and_weight(words: list[str], line: int) -> tuple[int, str]:
    if len(words) < 2 or words[2:] not in ([], ["0"]) or not INTEGER.fullmatch(words[0]):
        found = quoted(" ".join(words))
        raise InvalidWeights(f"expected a literal, its weight and at most a closing 0, but found {found}", line=line)
    return int(words[0]), words[1]
