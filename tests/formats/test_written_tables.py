"""What is written in each format is read back as the same tests, by us and by other programs."""

import csv
import io
import random
import stat

import openpyxl
import pytest
from markdown_it import MarkdownIt
from openpyxl.utils.escape import unescape

from incsampler import Local, save
from incsampler.errors import InvalidRequest, TooLarge
from incsampler.formats.output.files import write_file
from incsampler.formats.output.tables import table_bytes
from incsampler.model.parameters import value_key

SEEDS = 25
FORMATS = ["csv", "exact-csv", "tsv", "json", "md", "xlsx"]
AWKWARD = [
    *("-O2", "--fast", "=1+1", "+4712", "@home", "'=1", "'x", "'7", "-", "---", ":-:", "*", "?", "#1", "# c", "#REF!"),
    *("007", "1-2", "1.10", "1e3", "1,000", "2024-01-02", "TRUE", "null", "N/A", "50%", "total", "sep=;", "c", "0"),
    *("a,b", "a;b", "a|b", "a\\|b", "\\", " a", "b ", '"', '"Ann"', 'say "hi"', "", " "),
    *("*a*", "_a_", "a_b", "`a`", "<br>", "&amp;", "[a](b)", "[a]", "{a}", "~~a~~", "$a$", "_x0041_"),
    *("grün", "赤、青", "😀", "\N{FULLWIDTH EQUALS SIGN}1", "a\N{NO-BREAK SPACE}b"),
]


def awkward_model(seed):
    rng = random.Random(seed)
    others = [[False, True], [-1, 0, 2**53 + 1], [0.5, -2.25, 1e-7], {"min": -3, "max": 300}]
    names = rng.sample([text for text in AWKWARD if text.strip() == text != ""], rng.randint(1, 4))
    domains = (rng.choice(others) if rng.random() < 0.25 else rng.sample(AWKWARD, rng.randint(2, 5)) for _ in names)
    return {"parameters": dict(zip(names, domains, strict=True))}


def written(tests, format):
    return table_bytes(list(tests[0]), [list(test.values()) for test in tests], format)


def cells_by_another_reader(data, format):
    if format == "xlsx":
        rows = openpyxl.load_workbook(io.BytesIO(data)).active.iter_rows()
        cells = list(rows)
        assert {cell.data_type for row in cells for cell in row if cell.value} == {"s"}
        return [[unescape(cell.value or "") for cell in row] for row in cells]
    if format == "md":
        rows = []
        for token in MarkdownIt("gfm-like", {"linkify": False}).parse(data.decode()):
            if token.type == "tr_open":
                rows.append([])
            elif token.type == "inline":
                assert {child.type for child in token.children} <= {"text"}
                rows[-1].append("".join(child.content for child in token.children))
        return rows
    return list(csv.reader(io.StringIO(data.decode(), newline=""), delimiter="\t" if format == "tsv" else ","))


@pytest.mark.parametrize("format", FORMATS)
def test_written_tests_read_back(format):
    for seed in range(SEEDS):
        with Local().session(awkward_model(seed)) as session:
            tests = session.sample(6, seed=seed).values
            data = written(tests, format)
            if format in ("csv", "tsv", "md"):
                streamed = b"".join(session.stream(6, seed=seed, format=format))
                assert streamed.decode("utf-8-sig") == data.decode("utf-8-sig")
            assert session.suite(1, tests=data, size=6, effort="quick").values == tests, data


@pytest.mark.parametrize("format", ["exact-csv", "tsv", "md", "xlsx"])
def test_other_programs_read_the_exact_values(format):
    rows = [["name", "=title"], *([cell, "x"] for cell in [*AWKWARD, "a\tb", "a\nb", "a\r\nb", -1, 0.5, True])]
    found = cells_by_another_reader(table_bytes(rows[0], rows[1:], format), format)
    assert found == [list(map(value_key, row)) for row in rows]


def test_csv_has_no_cell_that_starts_a_formula():
    data = table_bytes(["=title"], [[cell] for cell in [*AWKWARD, " =1", "\t=1", "\r=1"]], "csv", may_mark=False)
    assert [cell for (cell,) in cells_by_another_reader(data, "csv") if cell.lstrip().startswith(tuple("=+-@"))] == []


@pytest.mark.parametrize("format", ["csv", "tsv", "md", "xlsx"])
def test_counts_are_a_last_column(format):
    with Local().session({"parameters": {"a": ["x|y,", "z"]}}) as session:
        drawn = session.sample(50, seed=1, aggregate=True)
        data = b"".join(session.stream(50, seed=1, aggregate=True, format=format))
    expected = [[test["a"], str(count)] for test, count in zip(drawn, drawn.counts, strict=True)]
    assert cells_by_another_reader(data, format) == [["a", "count"], *expected]


def test_too_large_a_workbook_is_refused_before_the_round_is_played():
    with Local().session({"parameters": {"a": [1, 2], "b": [1, 2]}}) as session:
        with pytest.raises(TooLarge, match="500,000 rows"):
            next(session.stream(500_001, format="xlsx"))
        assert session.sample().round == 1


def test_save_goes_by_the_ending(tmp_path):
    with Local().session({"parameters": {"flag": ["-O2", "x"]}}) as session:
        save(session.sample(0), tmp_path / "none.tsv")
        save(session.sample(3, assume={"flag": "-O2"}, aggregate=True), tmp_path / "counted.TSV")
        with pytest.warns(UserWarning, match="apostrophe before values such as '-O2'"):
            save(session.models(), tmp_path / "all.csv")
        with pytest.raises(InvalidRequest, match=r"\.xlsx"):
            save(session.models(), tmp_path / "all.xls")
    assert (tmp_path / "none.tsv").read_text() == "flag\n"
    assert (tmp_path / "counted.TSV").read_text() == "flag\tcount\n-O2\t3\n"
    assert sorted((tmp_path / "all.csv").read_text().split()) == ["'-O2", "flag", "x"]


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    def interrupted():
        yield b"half"
        raise KeyboardInterrupt

    (file := tmp_path / "suite.csv").write_bytes(b"old")
    file.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(file)
    with pytest.raises(KeyboardInterrupt):
        write_file(link, interrupted())
    assert file.read_bytes() == b"old"

    write_file(link, [b"n", b"ew"])
    assert file.read_bytes() == b"new"
    assert stat.S_IMODE(file.stat().st_mode) == 0o640
    assert sorted(tmp_path.iterdir()) == [link, file]
