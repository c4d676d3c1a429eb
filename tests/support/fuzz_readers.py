"""Coverage-guided fuzzing of every reader: `python tests/support/fuzz_readers.py -max_total_time=600` (needs atheris).

`test_fuzz.py` gives the same target seeded mutations.
"""

import gc
import gzip
import sys
import tempfile
from pathlib import Path
from types import FunctionType

from paths import DATA, EXAMPLES

FORMULA = b"c 1 Turbo\nc 2$ Two words\np cnf 4 3\nc ind 1 2 3 0\n"
FORMULA += b"w 1 0.3\nc p weight -2 1/4 0\n1 -2 0\n2 3\n4 0\nx1 3 4 0\n%\n0\n"
FORMULAS = [
    FORMULA,
    gzip.compress(FORMULA, mtime=0),
    FORMULA.decode().encode("utf-16"),
    b"p wcnf 2 1\nw 1 -1\nc weights 1 2 3 inf\nvp 1 0\n1 2 0\n",
    b'{"num_vars": 3, "clauses": [[1,-2], [3]], "names": {"1": "a"}, "sampling_set": [1, "a"], "weights": {"-a": 0.5}}',
    b'{"dimacs": "1 2 0", "names": ["a", null], "weights": [0.1, null]}',
    b"o 1 0\na 2 0\nt 3 0\nf 4 0\n1 2 1 0\n1 4 -1 2 0\n2 3 3 0\n2 3 -2 0\n",
    b"nnf 3 2 2\nL 1\nL -1\nO 0 2 0 1\nc projected diagram\nc p show 1 0\n",
    *(path.read_bytes() for path in sorted((DATA).glob("gearbox.*"))),
    *(path.read_bytes() for path in sorted((DATA / "models").iterdir())),
    (EXAMPLES / "app.json").read_bytes(),
]
WEIGHTS_FILES = [
    b'sep=;\nName;Weight\nTurbo;0,3\n"-Two words";"1/2"\n',
    b"w 1 -1\n2 0.5\n3,25%\n",
    b'{"1": 0.5, "-1": 2}',
]
REQUESTS = [b'{"k": 3, "weights": {"1": 0.5, "-Turbo": 2, "2": null}, "assume": [2, "-3"], "seed": 1, "format": "csv"}']
TESTS = [b"Turbo,2,3\n1,0,x\n", b"1 -2 3 0\n", b'{"samples": [[1, "Two words"], "101", [true, false, true]]}']
WEIGHTS_FILES += [
    b"Title,,\n#,Option,Weight,note\n1,turbo,0.2,a\n2,-Two words,1/2,\n",
    b'{"weights":{"Turbo":{"true":2}}}',
]
TESTS += [
    b"Title\nid;Turbo;Two words;3;count\nT1;x;;;2\n",
    b"0,1 -2 3\n1,-1 2 3\n",
    b"1 0 0\n0 1 1\n",
    b"v 1 -2\nv 3 0\n",
]
MODEL = b'{"parameters": {"os": ["Linux", "-x", 1.5], "tls": [false, true], "n": {"min": -1, "max": 5000}}}'
MODEL_WEIGHTS = [
    b"os,Linux,7\nos=-x,2\ntls,0.3\nn,-1..5000,2\n",
    b"Weight;Value;Parameter\n7;1,5;os\n0,3;;tls\n",
    b'{"round": 1, "weights": {"1": 7, "-1": 1}}',
]
MODEL_TESTS = [
    b"# ACTS\nos,tls,n\nLinux,true,7\n'-x,N,-1\n",
    b'[{"os": 1.5, "tls": 1, "n": 3}, ["os=Linux", "tls", "n=4"], "100010000000000001", [1, 5]]',
]
KINDS = FORMULAS, WEIGHTS_FILES, REQUESTS, TESTS, MODEL_WEIGHTS, MODEL_TESTS
SEEDS = [bytes([kind]) + data for kind, files in enumerate(KINDS) for data in files]


def target(data):
    """The first byte picks the reader. Anything but a result or one of our errors is a fault."""
    from incsampler import errors
    from incsampler.core.requests import RoundRequest, validate
    from incsampler.core.rounds import Sampler
    from incsampler.engine.prob.engine import ProbEngine
    from incsampler.formats.json_text import read_object
    from incsampler.formats.limits import Limits
    from incsampler.formats.source import read_source
    from incsampler.formats.tables.columns import Columns
    from incsampler.formats.tables.given_tests import read_tests
    from incsampler.formats.tables.tests_file import read_tests_file
    from incsampler.model.formula import Warnings

    limits, kind, data = Limits(max_bytes=10**5, max_variables=200), data[0] % len(KINDS) if data else 0, data[1:]
    try:
        formula = data if kind == 0 else FORMULA if kind < 4 else MODEL
        source = read_source(formula, data if kind in (1, 4) else None, limits=limits)
        if kind in (3, 5):
            columns = Columns(source.variable_map.parameters, is_model=kind == 5)
            read_tests(read_tests_file(data, columns, Warnings()), source.variable_map)
        request = validate(RoundRequest, read_object(data, limits, errors.InvalidRequest) if kind == 2 else {})
        sampler = Sampler(ProbEngine(source.compiler_input.compile().diagram, source.variable_map))
        weighted = sampler.weigh(request.model_copy(update={"k": 2}), source.variable_map.file_weights, seed=1)
        b"".join(weighted.draw().stream(weighted.writer, 1))
    except errors.Error as error:
        str(error).encode()
        return False
    return True


if __name__ == "__main__":
    import atheris

    import incsampler.sdk.local  # noqa: F401

    # `instrument_imports` sees nothing through the loader of an editable install.
    for function in gc.get_objects():
        if isinstance(function, FunctionType) and function.__module__ and function.__module__.startswith("incsampler"):
            atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as folder:
        for index, seed in enumerate(SEEDS):
            (Path(folder) / str(index)).write_bytes(seed)
        atheris.Setup([*sys.argv, folder], lambda data: target(data) and None)
        atheris.Fuzz()
