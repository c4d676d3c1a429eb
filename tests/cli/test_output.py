"""What the commands write: the format by the file's ending, exact values in a pipe, and answers to PICT's options."""

import codecs
import csv
import io
import json
import os
import subprocess
import sys

import openpyxl
import pytest

import rig
from incsampler.cli.commands import make_app
from incsampler.errors import InvalidRequest

MODEL = "Flag: -O2, =1+1\nZip: 007, 1-2\nColour: grün, blau\n"
VALUES = {"-O2", "=1+1", "007", "1-2", "grün", "blau"}


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, in a folder that has the model as `m`. Gives its standard error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m").write_text(MODEL)

    def run(line, *more):
        words = [*line.split(), *more]
        assert not make_app(words[:1])(words, standalone_mode=False)
        return capfd.readouterr().err

    return run


def read(path):
    """The rows as dicts, by readers that are not ours."""
    if path.suffix == ".json":
        document = json.loads(path.read_bytes())
        return document["samples"] if isinstance(document, dict) else document
    if path.suffix == ".xlsx":
        titles, *rows = openpyxl.load_workbook(path).active.values
    elif path.suffix == ".md":
        titles, _, *rows = (line[2:-2].split(" | ") for line in path.read_text().splitlines())
    else:
        titles, *rows = csv.reader(io.StringIO(path.read_text()), delimiter="\t")
    return [dict(zip(titles, row, strict=True)) for row in rows]


@pytest.mark.parametrize("ending", ["tsv", "json", "md", "xlsx"])
@pytest.mark.parametrize("line", ["cover m", "sample m -k 8 --no-replacement", "models m", "explain m results.csv"])
def test_the_ending_chooses_the_format(command, tmp_path, line, ending):
    (tmp_path / "results.csv").write_text("Flag,Zip,Colour,outcome\n-O2,007,blau,pass\n")
    assert command(line, "-o", f"t.{ending}") == ""
    assert {row[name] for row in read(tmp_path / f"t.{ending}") for name in ("Flag", "Zip", "Colour")} == VALUES


@pytest.mark.parametrize("line", ["cover m", "models m", "explain m results.csv"])
def test_a_csv_file_is_for_a_spreadsheet(command, tmp_path, line):
    (tmp_path / "results.csv").write_text("Flag,Zip,Colour,outcome\n-O2,007,blau,pass\n")
    assert command(line, "-o", "t.csv").count("apostrophe") == 1
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert {row["Flag"] for row in csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())} == {
        "'-O2",
        "'=1+1",
    }


def test_a_pipe_gets_exact_values_and_a_redirected_file_does_not(tmp_path):
    model = "Größe: -O2, =1+1\nB: x, y\n".encode()
    piped = rig.run("cover", "-", stdin=model)
    assert piped.stderr == b""
    assert sorted(piped.stdout.decode().split("\n")) == ["", "-O2,x", "-O2,y", "=1+1,x", "=1+1,y", "Größe,B"]

    with (tmp_path / "t.csv").open("wb") as file:
        done = subprocess.run(
            [*rig.COMMAND, "cover", "-"], input=model, stdout=file, stderr=subprocess.PIPE, env=rig.ENV
        )
    assert b"apostrophe" in done.stderr
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8 + "Größe,B\r\n'".encode())


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("cover m -o t.yaml", "t.yaml gets CSV"),
        ("cover m -o t", "t gets CSV"),
        ("sample m -o t.txt", "t.txt gets JSON"),
        ("cover m --format tsv -o t.csv", "t.csv gets the format tsv"),
        ("query count m -o t.csv", "t.csv gets JSON"),
        ("query dot m -o t.json", "t.json gets the format dot"),
    ],
)
def test_a_file_that_does_not_get_what_its_ending_says_is_named(command, line, said):
    assert said in command(line)


def test_a_device_and_a_given_format_need_no_ending(command):
    assert command("sample m -o", os.devnull) == ""
    assert command("cover m --format tsv -o t.txt") == ""


def test_marginals_are_a_table(command, tmp_path):
    assert command("query marginals m -o t.tsv") == ""
    assert read(tmp_path / "t.tsv")[0] == {"parameter": "Flag", "value": "-O2", "probability": "0.5"}


def test_run_adds_rows_in_the_format_of_the_ending(command, tmp_path):
    for _ in range(2):
        command("run m --budget 1 --results r.tsv --", sys.executable, "-Sc", "")
    assert [(row["id"], row["outcome"]) for row in read(tmp_path / "r.tsv")] == [("1", "pass"), ("2", "pass")]
    with pytest.raises(InvalidRequest, match=r"explain .* -o r\.xlsx"):
        command("run m --results r.xlsx -- true")
    assert not (tmp_path / "r.xlsx").exists()


@pytest.mark.parametrize(
    ("option", "ours"),
    [
        ("-o:3", "-t 3"),
        ("/O:3", "-t 3"),
        ("/o:max", "incsampler models"),
        ("/e:seed.txt", "--tests seed.txt"),
        ("-r:7", "--seed 7"),
        ("/r", "leave it out"),
        ("/d:;", "commas"),
        ("/a:+", "aliases"),
        ("/n:!", "negative"),
        ("-c", "letter case"),
        ("-s", "query count"),
        ("/f:json", "--format json"),
        ("-t:4", "threads"),
    ],
)
def test_an_option_of_pict_is_answered_with_ours(command, tmp_path, option, ours):
    with pytest.raises(InvalidRequest, match=f"is an option of PICT; .*{ours}"):
        command("cover m", option)
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


def test_our_own_words_are_not_taken_for_options_of_pict(command, tmp_path):
    (tmp_path / "m").write_text('{"parameters": {"a": [false, true], "b": [1, 2]}}')
    command("cover m -t 1 --assume -a -o t.json")
    assert {row["a"] for row in read(tmp_path / "t.json")} == {False}
    command("run m --budget 1 -- true -c /s -o:3")
