import bz2
import gzip
import io
import json
import lzma
import random
import zipfile

import pytest

import oracle
from incsampler import Local, errors
from incsampler.formats.limits import Limits
from incsampler.formats.source import read_source

HEAD, BODY = b"p cnf 4 3\n", b"1 -2 0\n2 3 4 0\n-1 -4 0\n"
CLEAN = HEAD + BODY
KEY = read_source(CLEAN).compiler_input.key

SAME = {
    "crlf": CLEAN.replace(b"\n", b"\r\n"),
    "cr": b"c note\r" + CLEAN.replace(b"\n", b"\r"),
    "tabs and indents": b"\n\t P\tCNF  4 3 \n\n  1\t-2 0\n 2 3 4 0  \n-1 -4 0",
    "utf-8 mark": b"\xef\xbb\xbf" + CLEAN,
    **{name: CLEAN.decode().encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "latin-1": b"c caf\xe9\n" + CLEAN,
    "gzip": gzip.compress(CLEAN),
    "gzip in two members": gzip.compress(HEAD) + gzip.compress(BODY),
    "gzip twice": gzip.compress(gzip.compress(CLEAN)),
    "xz": lzma.compress(CLEAN),
    "bzip2": bz2.compress(CLEAN.decode().encode("utf-16")),
    "free layout": HEAD + b"1\n-2 0 2 3\nc inside\n4 0 -1 -4\n0\n",
    "other order, repeats, tautology": b"p cnf 4 5\n-4 -1 -1 0\n4 3 2 0\n-2 1 0\n1 -2 0\n3 -3 0\n",
    "header twice": HEAD + b"c again\n" + CLEAN,
    "header below the clauses": BODY + HEAD,
    "header closed by 0": b"p cnf 4 3 0\n" + BODY,
    "satlib trailer": CLEAN + b"%\n0\n\n",
    "comment styles": b"c\nC upper\n# hash\n% tex\nc-----\n" + HEAD + b"comment\n" + BODY,
    "comment after a clause": HEAD + BODY.replace(b" 0\n", b" 0 c why 7\n"),
    "plus signs": HEAD + BODY.replace(b"2 3", b"+2 +3"),
    "pasted from a page": CLEAN.decode().replace(" ", "\u00a0").replace("-", "\u2212").encode(),
    "dos end mark": CLEAN + b"\x1a",
    "prose like directives": b"c independent support unknown\nc ind is short for it\nc weights are uniform\n" + CLEAN,
    "json text": json.dumps({"dimacs": CLEAN.decode()}).encode(),
    "json clauses": b' {"num_vars": 4, "clauses": [[1, -2], [2, 3, 4], [-1, -4]]}',
}
ASSUMED = {
    "too few announced": (b"p cnf 4 2\n" + BODY, "announces 2 clauses"),
    "too many announced": (b"p cnf 4 9\n" + BODY, "announces 9 clauses"),
    "variable past the header": (b"p cnf 3 3\n" + BODY, "line 3: variable 4"),
    "no header": (BODY, "no 'p cnf' header"),
    **{
        f"title {title}": (title.encode() + b"\n" + CLEAN, "line 1: the text above the header")
        for title in ("Gearbox", "Controller options", "x86 flags", "a model", "w hat", "p rices", "[model]", "3 axles")
    },
    "last zero missing": (CLEAN[:-3], "line 4: the last clause"),
    "uncounted zero at the end": (CLEAN + b"0\n", "end mark"),
    "text after the percent sign": (CLEAN + b"%\n1 0\n", "line 5: '%' ends"),
}


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("f.cnf", CLEAN)
    return buffer.getvalue()


REFUSED = {
    "empty": (b" \n", None, "empty"),
    "only comments": (b"c nothing\nc here\n", 1, "neither"),
    "prose": (b"Dear colleague,\nsee below.\n", 1, "prose"),
    "word": (HEAD + b"1 2 0\n3 four 0\n", 3, "'four'"),
    "word after crlf": (b"c\r\n\r\n" + HEAD + b"1 2.5 0\r\n", 4, "'2.5'"),
    "word without a header": (b"1 two 0\n3 4 0\n", 1, "'two'"),
    "commas": (HEAD + b"1,2,0\n", 2, "'1,2,0'"),
    "minus zero": (HEAD + b"1 -0\n", 2, "'-0'"),
    "huge literal": (HEAD + b"1 99999999999 0\n", 2, "too large"),
    "headers disagree": (HEAD + b"p cnf 4 4\n" + BODY, 2, "line 1"),
    "short header": (b"p cnf 4\n" + BODY, 1, "VARIABLES CLAUSES"),
    "negative header": (b"p cnf -4 3\n" + BODY, 1, "VARIABLES CLAUSES"),
    "line ends lost": (CLEAN.replace(b"\n", b""), 1, "--data-binary"),
    "no zeros": (HEAD + b"1 -2\n2 3 4\n", 2, "must end in 0"),
    "maxsat": (b"p wcnf 2 2 9\n9 1 2 0\n1 -1 0\n", 1, "MaxSAT"),
    "maxsat without a top": (b"p wcnf 2 2\n9 1 2 0\n1 -1 0\n", 1, "MaxSAT"),
    "maxsat since 2022": (b"c new\n4 1 0\nh 1 2 0\n", 3, "MaxSAT"),
    "qdimacs": (HEAD + b"a 1 2 0\ne 3 4 0\n" + BODY, 2, "QDIMACS"),
    "dnf": (b"p dnf 4 3\n" + BODY, 1, "DNF"),
    "xml": (b'<?xml version="1.0"?>\n<project/>\n', 1, "XML"),
    "zip": (zipped(), None, "zip"),
    "binary": (bytes(range(1, 256)) + b"\0\1\2", 2, "binary"),
    "gzip cut short": (gzip.compress(CLEAN)[:-9], None, "cut short"),
    "sampling set out of range": (CLEAN + b"c ind 1 5 0\n", 5, "lists 5"),
    "word in a sampling set": (CLEAN + b"c p show 1 x 0\n", 5, "'x'"),
    "xor inside a clause": (HEAD + b"1 2\nx 1 2 0\n", 3, "does not end in 0"),
    "xor without its zero": (HEAD + b"x 1 2\n", 2, "single 0"),
    "json with a zero": (b'{"clauses": [[1, 0]]}', None, r"clauses\[0\]"),
    "json past num_vars": (b'{"num_vars": 1, "clauses": [[1], [2]]}', None, r"clauses\[1\]"),
    "json with true": (b'{"clauses": [[true]]}', None, r"clauses\[0\]"),
    "json name with a line break": (b'{"clauses": [[1]], "names": ["a\\nb"]}', None, "one line"),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_as_the_clean_file(name):
    source = read_source(SAME[name])
    assert (source.compiler_input.key, source.warnings, source.variable_map.columns.tolist()) == (
        KEY,
        [],
        [1, 2, 3, 4],
    )


@pytest.mark.parametrize("name", ASSUMED)
def test_reads_with_a_warning(name):
    data, warning = ASSUMED[name]
    source = read_source(data)
    assert source.compiler_input.key == KEY
    assert len(source.warnings) == 1
    assert warning in source.warnings[0]


@pytest.mark.parametrize("name", REFUSED)
def test_refuses_with_the_line_and_the_cause(name):
    data, line, cause = REFUSED[name]
    with pytest.raises(errors.InvalidFormula, match=cause) as refusal:
        read_source(data)
    assert refusal.value.line == line


def test_the_key_depends_on_the_variable_count_and_the_options_but_not_on_weights():
    assert read_source(CLEAN + b"w 1 0.2\nc 1 Name\n").compiler_input.key == KEY
    assert read_source(CLEAN + b"c ind 1 2 0\n", projection="marginal").compiler_input.key == KEY
    others = (
        read_source(b"p cnf 5 3\n" + BODY),
        read_source(CLEAN, order="static"),
        read_source(CLEAN + b"c ind 1 2 0\n"),
    )
    assert len({KEY, *(source.compiler_input.key for source in others)}) == 4


def test_sampling_sets_add_up_over_lines_and_dialects():
    source = read_source(b"c ind 4 0\np pcnf 4 3 2\nvp 1 0\n" + BODY + b"c p show 4 3 0\n")
    assert source.variable_map.columns.tolist() == [1, 3, 4]


def test_xors_agree_with_brute_force_and_their_helpers_never_show():
    for seed in range(60):
        rng = random.Random(seed)
        xors, clauses = oracle.random_clauses(rng, 9, 3, range(1, 14)), oracle.random_clauses(rng, 9, 3)
        text = oracle.dimacs(9, clauses) + "".join(f"x{' ' * (seed % 2)}{' '.join(map(str, xor))} 0\n" for xor in xors)
        models = [m for m in oracle.models(9, clauses) if all(sum(lit in m for lit in xor) % 2 for xor in xors)]
        session = Local().session(text, projection=("exact", "marginal", "none")[seed % 3])
        assert (session.model_count, session.num_vars, session.warnings) == (len(models), 9, [])
        assert not models or sorted(map(tuple, session.sample(512, replacement=False).literals.tolist())) == sorted(
            models
        )


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        ("c 1 Base\nc 2$ Base_m\nc 4 Intel Core i3\n", {1: "Base", 2: "Base_m", 4: "Intel Core i3"}),
        ("c 3 Air conditioning\n", {3: "Air conditioning"}),
        ("c 4 BN nodes, expanded to 4 nodes, 3 clauses\n", {}),
        ("c 3 clauses\nc 4 variables\n", {}),
        ("c 4 variables\nc 3 Radio\nc 4 Roof\n", {3: "Radio", 4: "Roof"}),
        ("c 1 Disk, 2 TB\nc 2 Fan\n", {1: "Disk, 2 TB", 2: "Fan"}),
        ("c 4 Fan\nc 2 Case\nc 1 Board\nc 3 Disk, 2 TB\n", {1: "Board", 2: "Case", 3: "Disk, 2 TB", 4: "Fan"}),
        ("c 2026 edition\nc 0 Root\n", {}),
        ("c\t2\tGröße  \n", {2: "Größe"}),
    ],
)
def test_names(comments, names):
    assert read_source(comments.encode() + CLEAN).variable_map.names == names


def test_a_name_in_a_code_page_is_read_with_a_warning():
    source = read_source("c 1 Größe\n".encode("latin-1") + CLEAN)
    assert (source.variable_map.names, len(source.warnings)) == ({1: "Größe"}, 1)


def test_a_shared_name_is_refused_with_both_numbers():
    session = Local().session(b"c 1 Same\nc 2$ 4\nc 3 Same\n" + CLEAN)
    assert [variable.helper for variable in session.describe()] == [False, True, False, False]
    with pytest.raises(errors.InvalidWeights, match="1 and 3"):
        session.sample(weights={"Same": 0.5})
    session.sample(weights={"4": 0.25})  # digits mean a number, even where they are a name
    assert session.weights() == {4: 0.25, -4: 0.75}


@pytest.mark.parametrize(
    "data",
    [
        b"p cnf 101 0\n",
        b"1 101 0\n",
        b"x 101 0\n",
        b'{"num_vars": 101, "clauses": []}',
        gzip.compress(b"c" * 5000),
        b"nnf 1 0 101\nA 0\n",
    ],
)
def test_limits(data):
    with pytest.raises(errors.TooLarge, match="limit"):
        read_source(data, limits=Limits(max_bytes=1000, max_variables=100))
