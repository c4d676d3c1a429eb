"""Weights and tests as people, spreadsheets, pandas and other tools save them, and all that we write read back."""

import io
import json
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from incsampler import Client, Local, errors
from incsampler.formats.output.samples import SampleWriter
from incsampler.formats.source import read_source
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.given_tests import read_tests
from incsampler.formats.tables.tests_file import read_tests_file
from incsampler.model.encoding import encode
from incsampler.model.formula import Warnings
from incsampler.model.model import Model
from incsampler.model.parameters import Parameter
from incsampler.model.variable_map import ModelInfo, VariableMap
from rig import run

CAR = "c 1 Turbo\nc 2 Diesel\nc 3 Electric\np cnf 3 2\n1 2 0\n-1 -3 0\n"
DIGITS = "c 1 Root\nc 2 Fast\nc 3 2\np cnf 3 2\n1 0\n2 3 0\n"
APP = json.dumps({"parameters": {"os": ["Linux", "Mac OS"], "tls": [False, True], "n": {"min": 1, "max": 16}}})
CAR_WEIGHTS = {1: 0.9, -1: 0.1, 2: 0.2, -2: 0.8}
APP_WEIGHTS = {"os": {"Linux": 7, "Mac OS": 1}, "tls": {"false": 0.75, "true": 0.25}}
APP_TESTS = [{"os": "Linux", "tls": True, "n": 3}, {"os": "Mac OS", "tls": False, "n": 16}]


def weigh(formula, text):
    source = read_source(formula.encode(), text.encode())
    found = source.variable_map
    return (found.weights_by_name if found.model else found.weights_by_literal)(found.file_weights), source.warnings


def read(formula, data):
    """The tests as a matrix, the variable map, and the warnings."""
    variable_map, said = read_source(formula.encode()).variable_map, Warnings()
    columns = Columns(variable_map.parameters, is_model=variable_map.model is not None)
    tests = read_tests_file(data.encode() if isinstance(data, str) else data, columns, said)
    return read_tests(tests, variable_map), variable_map, said


def bits(formula, data):
    matrix, _, said = read(formula, data)
    return ["".join(map(str, row)) for row in matrix.astype(int).tolist()], said


@pytest.fixture(params=["client", "local"])
def service(request):
    with Client(request.getfixturevalue("server").url) if request.param == "client" else Local() as opened:
        yield opened


@pytest.mark.parametrize(
    "text",
    [
        "No,Option,Weight\n1,Diesel,0.2\n2,Turbo,0.9\n",
        "Nr;Ausstattung;Gewicht\n1;Diesel;0,2\n2;Turbo;0,9\n",
        "#,Feature,Weight (%)\n1,Diesel,20%\n2,Turbo,90%\n",
        "id,name,weight\n#1,Diesel,0.2\n#2,Turbo,0.9\n",
        ",name,weight\n0,Diesel,0.2\n1,Turbo,0.9\n",
        "\tname\tweight\n0\tDiesel\t0.2\n1\tTurbo\t0.9\n",
        ",weight\nDiesel,0.2\nTurbo,0.9\n",
        "row,id,weight\n1,2,0.2\n2,1,0.9\n",
        "literal,name,weight\n-2,Diesel,0.8\n1,Turbo,0.9\n",
        'weight,comment,name\n0.2,"two\nlines",Diesel\n0.9,,Turbo\n',
        "1,Diesel,0.2\n2,Turbo,0.9\n",
        "turbo,0.9\nDIESEL,0.2\n#Electric,0.5\n",
        "Turbo 0.9\nDiesel 0.2\n",
        "Turbo,true,0.9\nTurbo=false,0.1\nDiesel,0.2\n",
        "[0.9, 0.2, null]",
        '{"Turbo": {"true": 0.9, "false": 0.1}, "2": 0.2}',
    ],
)
def test_weights_of_a_cnf(text):
    assert weigh(CAR, text) == (CAR_WEIGHTS, [])


@pytest.mark.parametrize(
    "text",
    [
        "os,Linux,7\ntls,0.25\n",
        "OS=linux,7\n-tls,0.75\n",
        "os\tLinux\t7\ntls\t\t1/4\n",
        "Parameter,Value,Share,Weight\nos,Linux,80%,7\ntls,,20%,0.25\n",
        "Weight;No;Value;Parameter\n7;1;Linux;os\n0,25;2;;tls\n",
        "Input,Choice,Weight\nos,Linux,7\ntls,Y,0.25\ntls,0,0.75\n",
        '{"os": {"Linux": 7}, "tls": 0.25}',
    ],
)
def test_weights_of_a_model(text):
    assert weigh(APP, text) == (APP_WEIGHTS, [])


@pytest.mark.parametrize(
    ("formula", "text", "line", "cause"),
    [
        (CAR, "Turbo,0.9\n#REF!,0.2\n", 2, "'#REF!' is a spreadsheet's error"),
        (CAR, "#N/A,0.2\n", 1, "spreadsheet's error"),
        (CAR, "No,Option,Weight\n1,Deisel,0.2\n", 2, "did you mean 'Diesel'"),
        (CAR, "No,Thing,Weight\n1,Deisel,0.2\n", 2, "did you mean 'Diesel'"),
        (CAR, "1,Deisel,0.2\n", 1, "did you mean 'Diesel'"),
        (CAR, "variable,name,weight\n1,Diesel,0.2\n", 2, "'Diesel' is variable 2, not 1"),
        (CAR, "name,weight,weight\nTurbo,0.1,0.2\n", 1, "both called"),
        (CAR, "Turbo,0,9\n", 1, "decimal comma"),
        (APP, "os,Linux,0,9\n", 1, "decimal comma"),
        (APP, "os,Linx,7\n", 1, "did you mean 'Linux'"),
        (APP, "oss,Linux,7\n", 1, "did you mean 'os'"),
        (APP, "os,7\n", 1, "needs a value"),
        (APP, "tls,7\n", 1, "'tls' has the weight 7"),
        (APP, "1,0.5\n", 1, "PARAMETER,VALUE,WEIGHT"),
        (APP, "n,3,-1\n", 1, "at least 0"),
        (APP, "os,Mac OS,3\nos,Linux,70%\n", 2, "'70%' looks like a share.*'shares'"),
        (APP, "name,weight\ntls,25 %\n", 2, "looks like a share"),
        (APP, "Parameter,Value,Share\nos,Linux,0.7\n", 1, "'Share' speaks of shares.*--share"),
        (APP, "Parameter,Value,Probability\nos,Linux,0.7\n", 1, "speaks of shares"),
        (APP, "Parameter,Value,Weight (%)\nos,Linux,70\n", 1, "speaks of shares"),
        (APP, '{"shares": {"os": {"Linux": 0.7}}}', None, "give a round 'shares'"),
        (APP, "os,Linux,\nos,Mac OS,2\n", 1, "has no weight; add one, as in 'os,Linux,0.5'"),
        (APP, "n,3,\n", 1, "as in 'n,3,0.5'"),
        (APP, "tls,\n", 1, "as in 'tls,0.5'"),
        (APP, "os=Linux\n", 1, "as in 'os=Linux,0.5'"),
        (APP, "-tls,7\n", 1, "as in 'tls,false,7'"),
        (APP, "tls,-1\n", 1, "of 'tls=true' is negative"),
        (APP, "tls,0\n-tls,0\n", 2, "both values of 'tls'"),
    ],
)
def test_weights_that_are_refused(formula, text, line, cause):
    with pytest.raises(errors.InvalidWeights, match=cause) as refusal:
        weigh(formula, text)
    assert refusal.value.line == line


@pytest.mark.parametrize(
    ("formula", "text", "warning"),
    [
        (CAR, "No,Weight\n1,0.2\n", "'No', is read as the literals"),
        (CAR, "name,weight\nTurbo,\nDiesel,0.2\n", "'Turbo' has no weight"),
        (APP, "parameter,value,weight\nos,Linux,\nos,Mac OS,2\n", "'os=Linux' has no weight"),
        (APP, "os;Linux;1.500\n", "read as a decimal"),
    ],
)
def test_weights_that_are_read_with_a_warning(formula, text, warning):
    (said,) = weigh(formula, text)[1]
    assert warning in said


def test_digits_in_a_weights_file_are_a_number_and_a_label_gives_the_name():
    weights, (warning,) = weigh(DIGITS, "2,0.25\n")
    assert (weights, "'2#3'" in warning) == ({2: 0.25, -2: 0.75}, True)
    assert weigh(DIGITS, "2#3,0.25\n") == ({3: 0.25, -3: 0.75}, [])
    assert weigh(DIGITS, "literal,weight\n2,0.25\n") == ({2: 0.25, -2: 0.75}, [])
    assert weigh("c 1 #cores\np cnf 3 0\n", "#cores,0.25\n#3,0.5\n") == ({1: 0.25, -1: 0.75}, [])


@pytest.mark.parametrize(
    "text",
    [
        "id,Turbo,Diesel,Electric,Comment\nT1,1,0,0,smoke\nT2,0,1,1,\n",
        "#,Turbo,Diesel,Electric\n1,1,0,0\n2,0,1,1\n",
        "Test,Turbo,Diesel,Electric\n#1,1,0,0\n#2,0,1,1\n",
        ",Turbo,Diesel,Electric\n0,1.0,0.0,0.0\n1,0.0,1.0,1.0\n",
        ",0,1,2\n0,True,False,False\n1,False,True,True\n",
        "Turbo\tDiesel\tElectric\nx\n\tX\tx\n",
        "electric;DIESEL;turbo\nN;N;Y\n;;\nY;Y;N\n",
        "Turbo,Diesel,Electric,count\n1,0,0,16\n0,1,1,6\n",
        "Turbo Diesel Electric\n1 0 0\n0 1 1\n",
        "# Electric,Diesel,Turbo\n0,0,1\n1,1,0\n",
        "3,2,1\n0,0,1\n1,1,0\n",
        "id,1,2,3\n1,1,0,0\n2,0,1,1\n",
        "Turbo,Diesel,Electric\n1,0,0\n# a note\nTurbo,Diesel,Electric\n0,1,1\n",
        "1,0,0\n0,1,1\n",
        "1 0 0 \n0 1 1 \n",
        "100\n011\n",
        "1.000e+00 0.000e+00 0.000e+00\n0.000e+00 1.000e+00 1.000e+00\n",
        "1 -2 -3\n-1 2 3",
        "1,-2,-3\n-1,2,3\n",
        "1, 1 -2 -3\n2, -1 2 3\n",
        "c Turbo\n1 0\n2 3 0\n",
        "s SATISFIABLE\nv 1 -2\nv -3 0\nv -1 2 3 0\n",
        "[[1,0,0],[0,1,1]]",
        '[["turbo"], {"Turbo": 0, "Diesel": 1, "Electric": true}]',
    ],
)
def test_tests_of_a_cnf(text):
    assert bits(CAR, text) == (["100", "011"], [])


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("Turbo tests,,\nTurbo,Diesel,Electric\n1,0,0\n", ["100"], "line 1: read as a title"),
        ("Turbo,Diesel\n1,0\n", ["100"], "count as false: 'Electric'"),
        ("Turbo,Diesel,Electric,Dealer\n1,0,0,Kim\n", ["100"], "ignored: 'Dealer'"),
        ("Turbo,Diesel,Electric\n1,,\n", ["100"], "blank cells count as false"),
        ("Turbo,Diesel,Electric\n1,0,0\n#0,1,1\n", ["100"], "line 3: read as a comment"),
        ("id,Turbo,Diesel,Electric\nA,1,0,0\nTotal,1,0,0\n", ["100"], "totals"),
        ("1 1 0\n", ["110"], "one bit for each variable"),
        ("[[1,1,1]]", ["111"], "read as bits"),
        ("1 -2\n", ["100"], "variable 3 is not listed"),
        ("Turbo,Diesel,Electric\n", [], "no tests"),
    ],
)
def test_tests_that_are_read_with_a_warning(text, expected, warning):
    found, (said,) = bits(CAR, text)
    assert (found, warning in said) == (expected, True)


@pytest.mark.parametrize(
    "text",
    [
        "os\ttls\tn\nLinux\ttrue\t3\nMac OS\tfalse\t16\n",
        "# ACTS Test Suite Generation: today\n#  '*' represents don't care value \nos,tls,n\nLinux,true,3\n"
        "Mac OS,false,16\n",
        "Case;N;TLS;OS\nA;3,0;x;linux\nB;16;;mac os\n",
        '[["os=Linux", "tls", "n=3"], {"os": "Mac OS", "tls": false, "n": 16}]',
    ],
)
def test_tests_of_a_model(text):
    matrix, variable_map, said = read(APP, text)
    assert (variable_map.decoder.decode(matrix), said) == (APP_TESTS, [])


@pytest.mark.parametrize(
    ("formula", "text", "line", "cause"),
    [
        (CAR, "Turbo,Diesel,Electric\n#REF!,0,0\n", 2, "'#REF!' under 'Turbo'"),
        (CAR, "1,0,0\n#REF!,0,0\n", 2, "#REF!"),
        (CAR, "Trubo,Diesel,Electric\n1,0,0\n", 1, "did you mean 'Turbo'"),
        (CAR, "Trubo,Deisel,Elektrik\n1,0,0\n", 1, "did you mean 'Turbo'"),
        (CAR, "Turbo,Diesel,Electric\n1,,0\n", 2, "no value for 'Diesel'"),
        (CAR, "Turbo,Diesel,Electric\n1,0,0,1\n", 2, "more cells"),
        (CAR, "Turbo,Diesel,Electric\n1,2,0\n", 2, "no value '2'"),
        (CAR, "Turbo,Diesel,Electric,turbo\n1,0,0,0\n", 1, "both stand for 'Turbo'"),
        (CAR, "1 0 0\n0 1\n", 2, "expected 3 values"),
        (CAR, "1,0\n1,0\n", 1, "expected 3 values"),
        ('{"parameters": {"size": [1, 1000]}}', "size\n1.000\n", 2, "write 1000"),
        (CAR, "1 1 1 0\n", 1, "expected 3 values"),
        (CAR, "1 -2 -3 0\n-1 2\n", 2, "does not end in 0"),
        (CAR, "[[1,1]]", None, "expected 3 values"),
        (CAR, '[["Trubo"]]', None, "did you mean 'Turbo'"),
        (APP, "os,tls\nLinux,true\n", 1, "no column for 'n'"),
        (APP, "os,tls,n\n*,true,3\n", 2, "no value for 'os'"),
        (APP, "os,tls,n\nLinux,,3\n", 2, "no value for 'tls'"),
        (APP, "os,tls,n\nLinx,true,3\n", 2, "did you mean 'Linux'"),
        (APP, '[["tls", "n=3"]]', None, "no value for 'os'"),
        (APP, "1 2 4 0\n", None, "'os' is both 'Linux' and 'Mac OS'"),
    ],
)
def test_tests_that_are_refused(formula, text, line, cause):
    with pytest.raises(errors.InvalidRequest, match=cause) as refusal:
        read(formula, text)
    assert refusal.value.line == line


def test_records_may_have_an_id_as_tables_may():
    variable_map = read_source(APP.encode()).variable_map
    records = [{"id": place, "Comment": "x", **test} for place, test in enumerate(APP_TESTS)]
    assert read_tests(records, variable_map).tolist() == read_tests(APP_TESTS, variable_map).tolist()
    with pytest.raises(errors.InvalidRequest, match="named 'colour'"):
        read_tests([{"colour": "red", **APP_TESTS[0]}], variable_map)
    named_id = read_source(b'{"parameters": {"id": [1, 2]}}').variable_map
    assert read_tests([{"id": 2}], named_id).tolist() == [[False, True]]


def test_bits_of_a_wide_integer_must_fit_its_bin():
    session = Local().session({"parameters": {"a": {"min": 0, "max": 7, "bins": [[0, 3], [4, 7]]}}})
    with pytest.raises(errors.InvalidRequest, match=r"spell 7, but its bin is 0\.\.3"):
        session.coverage(["10111"], 1)


def test_digits_in_tests_are_names_only_if_all_of_them_are():
    assert bits(DIGITS, "Root,Fast,2\n1,0,1\n") == bits(DIGITS, "1,2,3\n1,0,1\n") == (["101"], [])
    assert (
        bits(DIGITS, '[["Root", "2"], [1, 3]]')[0] == bits(DIGITS, '[["1", "-2", "3"], ["1", "3"]]')[0] == ["101"] * 2
    )


def test_names_from_kconfig_and_cnfgen():
    session = Local().session('c 1 CONFIG_A bool\nc 2 CONFIG_B nonbool "a, b"\nc varname 3 x_{1, 2}\np cnf 3 0\n')
    assert [variable.name for variable in session.describe()] == [
        "CONFIG_A bool",
        'CONFIG_B nonbool "a, b"',
        "x_{1, 2}",
    ]
    assert session.sample(assume=["CONFIG_A bool", "-CONFIG_B", "x_{1, 2}"]).literals.tolist() == [[1, -2, 3]]
    assert session.count({"CONFIG_A": True}).model_count == 4
    assert session.coverage(b'CONFIG_A,config_b,"x_{1, 2}"\n1,0,1\n', 1).missing == [[-1], [2], [-3]]
    with pytest.raises(errors.InvalidRequest, match="did you mean 'CONFIG_A'"):
        session.count(["CONFIG_AA"])


def test_warnings_about_tests_reach_the_user(service, tmp_path):
    (tests := tmp_path / "tests.csv").write_text("Turbo,Diesel\n1,0\n")
    for given in (tests, pd.read_csv(tests)):
        with pytest.warns(UserWarning, match="Electric") as caught:
            assert service.session(CAR).coverage(given, 1).missing == [[-1], [2], [3]]
        assert caught[0].filename == __file__


def test_the_command_line_warns_on_standard_error(tmp_path):
    (tests := tmp_path / "tests.csv").write_text("Turbo,Diesel\n1,0\n")
    done = run("cover", "-", "--measure", "--tests", tests, stdin=CAR.encode())
    assert (done.returncode, b"warning: tests file, line 1" in done.stderr) == (0, True)


def test_pandas_weights_go_by_their_labels(service):
    session, names = service.session(CAR), ["Diesel", "Turbo"]
    for weights in (
        pd.Series([0.2, 0.9], names),
        pd.Series([0.2, 0.9], [2, 1]),
        pd.Series([0.9, 0.2, None], dtype=object),
        pd.DataFrame({"No": [1, 2], "Option": names, "Weight": [0.2, 0.9]}),
        pd.DataFrame({"w": [0.2, 0.9]}, names),
        pd.DataFrame([[0.2, 0.9]], columns=names),
    ):
        session.sample(0, weights=weights, reset=True)
        assert session.weights() == pytest.approx(CAR_WEIGHTS)
        b"".join(session.stream(0, weights=weights, reset=True))
        assert session.weights() == pytest.approx(CAR_WEIGHTS)
    assert service.session(CAR, weights=pd.Series([0.2, 0.9], names)).weights() == CAR_WEIGHTS
    for weights, cause in (
        (pd.Series([0.9, 0.2, 0.5]).sort_values(), "neither"),
        (pd.Series([0.2, 0.9], ["Turbo", "Turbo"]), "twice"),
        (pd.Series([0.2, pd.NA], names, dtype="Float64"), "finite"),
        (pd.DataFrame(np.ones((3, 2))), "needs the columns"),
    ):
        with pytest.raises(errors.InvalidWeights, match=cause):
            session.sample(weights=weights)
    with pytest.raises(errors.InvalidWeights, match="both a number and the name"):
        service.session(DIGITS).sample(weights=pd.Series({"2": 0.5}))


def test_pandas_for_a_model(service):
    session = service.session(APP.encode())
    session.sample(0, weights=pd.DataFrame({"parameter": ["os"], "value": ["Linux"], "weight": [7]}))
    session.sample(0, weights=pd.Series({"tls": 0.25}))
    assert session.weights() == APP_WEIGHTS
    session.sample(0, shares={"os": pd.Series({"Mac OS": 0.3})})
    session.sample(0, shares=pd.Series({"tls": 0.6}))
    marginals = session.marginals()
    assert (marginals["os"]["Mac OS"], marginals["tls"]["true"]) == pytest.approx((0.3, 0.6), abs=1e-3)
    frame = pd.DataFrame(APP_TESTS)
    assert session.sample(assume=frame.iloc[1]).values == session.sample(assume=frame[1:]).values == APP_TESTS[1:]
    for tests in (frame, frame.set_index("os"), frame.assign(id=[5, 6]), [frame.iloc[0], frame.iloc[1]]):
        assert session.suite(size=2, tests=tests).values == APP_TESTS
    with pytest.raises(errors.InvalidRequest, match=r"tests\[1\].*'n'"):
        session.coverage(frame.assign(n=[3, None]))


def test_a_column_of_shares_is_not_taken_for_the_weights_of_a_model():
    frame = pd.DataFrame({"share": [0.7]}, index=["tls"])
    session = Local().session(APP.encode())
    with pytest.raises(errors.InvalidWeights, match="'share' speaks of shares"):
        session.sample(0, weights=frame)
    session.sample(0, shares=frame)
    assert session.marginals()["tls"]["true"] == pytest.approx(0.7, abs=1e-4)


def test_pandas_assume_and_tests_for_a_cnf(service):
    session = service.session(CAR)
    for assume in (pd.Series([-1, 3]), pd.Series({"Turbo": 0, "Electric": 1}), pd.Series({3: True, 1: False})):
        assert session.best(assume).sample == [-1, 2, 3]
    with pytest.raises(errors.InvalidRequest, match="could be literals"):
        session.count(pd.Series({2: 1}))
    rows = [[True, False, False], [False, True, True]]
    named = pd.DataFrame(rows, columns=["Turbo", "Diesel", "Electric"])
    for tests in (
        pd.DataFrame(rows),
        pd.DataFrame(rows, columns=[1, 2, 3]).iloc[:, ::-1],
        named.iloc[:, ::-1].astype(int),
        pd.read_csv(io.StringIO(named.to_csv())),
        pd.Series(["100", "011"]),
    ):
        assert session.suite(size=2, tests=tests).samples.tolist() == rows


def test_the_product_never_imports_pandas():
    code = "import incsampler, sys; incsampler.Local().session(b'1 0').suite(1); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


ODD_TEXTS = [
    *[
        "A",
        "a",
        "B",
        "0",
        "1",
        "2",
        "3",
        "-1",
        "-2",
        "+3",
        "01",
        "1.0",
        "x",
        "y",
        "N",
        "true",
        "count",
        "Count",
        "id",
        "#",
        "#cores",
        "#2",
        "#REF!",
        "tmp",
        "tmp#2",
        "-A",
        "--A",
        "=A",
        "'=A",
        "'A",
        "'1",
    ],
    *[
        "c",
        "v",
        "w",
        "weight",
        "weights",
        "samples",
        "total",
        "[a]",
        "{b}",
        "[1]",
        "a,b",
        "a;b",
        "a|b",
        '"q"',
        'a"b',
        "a=b",
        "sep=;",
        "Größe",
        "*",
        "-",
        "?",
        "@h",
    ],
    *("c d", "# of cores", "1 0", "1 2", "A bool", "a\tb", " A", "A ", "no name"),
]


def random_cnf(rng):
    size = rng.choice((1, 2, 2, 3, 3, 4, 6))
    names = [rng.choice((None, str(rng.randint(1, size)), *rng.choices(ODD_TEXTS, k=3))) for _ in range(size)]
    formula = {"num_vars": size, "clauses": [[rng.choice((1, -1)) * rng.randint(1, size), size]], "names": names}
    if rng.random() < 0.3:
        formula["sampling_set"] = rng.sample(range(1, size + 1), rng.randint(1, size))
    return formula


def random_model(rng):
    def domain():
        return rng.choice(
            (
                [False, True],
                rng.sample([*ODD_TEXTS, "", " "], rng.randint(1, 4)),
                rng.sample([0, 1, -5, 8, 1.5, 1e-7, 2**63, "text", True], rng.randint(1, 3)),
                {"min": -2, "max": 3},
                {"min": 0, "max": 2**64 - 1, "bins": [[0, 9], [10, 2**64 - 1]]},
            )
        )

    names, are_booleans = rng.sample(ODD_TEXTS, rng.randint(1, 3)), rng.random() < 0.2
    return {"parameters": {name: [False, True] if are_booleans else domain() for name in names}}


def check_reads_back(source, rng):
    text = json.dumps(source)
    session = Local().session(text.encode())
    for style in ("values", "literals", "bits", "names", "dimacs", "csv"):
        for options in ({"k": 1}, {"k": 6}, {"k": 6, "aggregate": True}):
            expected = session.sample(seed=1, **options).samples
            data = b"".join(session.stream(format=style, seed=1, **options))
            assert read(text, data)[0].tolist() == expected.tolist(), (source, data)
        listed = read(text, b"".join(session.stream_models(limit=4, format=style)))
        assert listed[1].decoder.decode(listed[0]) == list(session.models(limit=4)), (source, style)
    chosen = rng.sample(list(session.marginals(by="name").items()), 1)
    session.sample(0, weights={name: {key: rng.randint(1, 9) for key in keys} for name, keys in chosen})
    for by in ("name", "number"):
        answer = json.dumps({"round": 1, "weights": session.weights(by=by)})
        assert Local().session(text.encode(), weights=answer.encode()).weights() == session.weights(), (source, answer)


@pytest.mark.parametrize("make", [random_cnf, random_model])
def test_all_that_we_write_reads_back(make):
    for seed in range(60):
        rng = random.Random(seed)
        check_reads_back(make(rng), rng)


@pytest.mark.parametrize("style", ["values", "literals", "bits", "names", "dimacs", "csv"])
def test_a_suite_with_a_name_of_digits_reads_back(style):
    suite = run("cover", "-", "--format", style, stdin=DIGITS.encode()).stdout
    report = Local().session(DIGITS).coverage(suite)
    assert (report.coverage.covered, report.invalid) == (7, [])


def test_aliases_and_negative_values_read_back():
    os = Parameter("os", "enum", ["Windows", "~bad", "~-1"], aliases={"Windows": ["Win", 10]}, negative=["~bad", "~-1"])
    model = Model()
    model.add_parameter(os)
    encoding = encode(model)
    variable_map = VariableMap.from_model(ModelInfo(encoding.parameters, [], None), encoding.num_columns)
    rows = np.eye(3, dtype=bool)[[0, 0, 0, 1, 2]]
    for style in ("csv", "values"):
        data = SampleWriter(variable_map, style).encode(np.packbits(rows, axis=1), {})
        tests = read_tests_file(data, Columns(variable_map.parameters, is_model=True), Warnings())
        assert read_tests(tests, variable_map).tolist() == rows.tolist()
