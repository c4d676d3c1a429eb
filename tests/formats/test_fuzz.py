import random
import re

import pytest

from fuzz_readers import SEEDS, target

ODD_WORDS = [
    *b"0 1 -1 2 -0 9999999999 1e999 nan inf -inf 0,5 1/0 c p w x C O % : , [ ] {} null true".split(),
    *(b"", b" ", b"\n", b"\r", b'"', b"\0", b"\xff", b"\\ud800", b"9" * 5000),
    *map(str.encode, "\N{MINUS SIGN}\N{NO-BREAK SPACE}\N{NEXT LINE}\N{SUPERSCRIPT TWO}"),
]


def mutate(rng, data):
    words = re.findall(rb"[\w.-]+|.", data[1:], re.DOTALL)
    for _ in range(rng.choice((1, 1, 2, 4))):
        place = rng.randrange(len(words) + 1)
        new = [rng.choice(rng.choice((ODD_WORDS, words or ODD_WORDS)))] * rng.choice((0, 1, 1, 1, 2))
        words[place : place + rng.choice((0, 1, 1, 1, 3, 1000))] = new
    return data[:1] + b"".join(words)


@pytest.mark.parametrize("index", range(len(SEEDS)))
def test_mutated_input_is_read_or_refused(index):
    rng = random.Random(index)
    assert target(SEEDS[index])
    read = [target(mutate(rng, SEEDS[index])) for _ in range(500)]
    assert not all(read)
