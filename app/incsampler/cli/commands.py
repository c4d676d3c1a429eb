"""The list of commands, and their help. Only the command that is run is imported."""

import re
from importlib import import_module
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperOption

from incsampler import __version__
from incsampler.cli.pict_options import refuse_pict_options


class _Command(NamedTuple):
    module: str
    summary: str
    examples: list[str]


COMMANDS = {
    "cover": _Command(
        "cover",
        "Build the smallest test suite, or measure your own.",
        [
            "cover app.pict",
            "cover app.pict -t 3 --assume OS=Linux -o tests.csv",
            "cover app.pict --tests mine.csv --measure",
        ],
    ),
    "run": _Command(
        "run",
        "Run a program for each test, and find the causes of its failures.",
        [
            "run app.pict -- ./test.sh {Browser} {OS}",
            "run app.pict -j 4 --timeout 60 --results results.csv -- ./test.sh {Browser} {OS}",
            "run app.pict --strategy random --budget 500 -- pytest -q --browser={Browser}",
        ],
    ),
    "explain": _Command(
        "explain",
        "Find the causes of the failures in a table of results.",
        ["explain app.pict results.csv", "explain app.pict results.csv -o next.csv"],
    ),
    "sample": _Command(
        "formulas",
        "Draw random tests.",
        [
            "sample app.pict -k 10",
            "sample app.pict -k 1000 --share OS=Windows:70%,OS=macOS:20% -o tests.csv",
            "sample formula.cnf -k 100 --weights weights.csv --format dimacs",
        ],
    ),
    "query": _Command(
        "formulas", "Count, or give exact probabilities.", ["query count app.pict", "query marginals app.pict"]
    ),
    "models": _Command("formulas", "List every valid configuration.", ["models app.pict --limit 20"]),
    "serve": _Command("service", "Run the HTTP service and its web page.", ["serve", "serve --port 9000 --workers 4"]),
    "worker": _Command("service", "Run a worker for a shared store.", ["worker --redis-url redis://store:6379"]),
    "backup": _Command("service", "Copy the store to a file.", ["backup all.backup"]),
    "restore": _Command("service", "Add a backup to a store.", ["restore all.backup"]),
}
_EXIT_CODES = (
    "Exit codes: 0 done, 1 failed, 2 bad input, 3 no valid configuration, 4 past a limit, 5 service not available, "
    "130 interrupted."
)
# What Typer adds to an option that tells a reader nothing: a type, or a range such as 0<=x<=1000000.
_NOISE = re.compile(r" <bool>|(?:; )?(?:\d+<=)?x[<>]=\d+")


def _examples(lines: list[str]) -> str:
    """The first line keeps Typer from joining the others."""
    return "\n".join(["\b", "Examples:", *(f"  incsampler {line}" for line in lines)])


class _PlainCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if COMMANDS[str(self.name)].module != "service":
            options = (each for each in self.get_params(ctx) if isinstance(each, TyperOption) and not each.is_flag)
            refuse_pict_options(args, {name for each in options for name in each.opts})
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name, text = (_NOISE.sub("", part.replace("\\[", "[")).removesuffix("  []") for part in record)
                name = re.sub(r" <([\w|-]*\|[\w|-]*)>", r" \1", re.sub(r"\s+<\w+>", "", name))
                is_argument = parameter.param_type_name == "argument"
                title = "Arguments" if is_argument else getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(title, []).append((name, text))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"incsampler {__version__}")
        raise typer.Exit


def _options(
    show_version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def make_app(words: list[str]) -> typer.Typer:
    """The commands that are not among the words are only listed."""
    overview = _examples([COMMANDS[name].examples[0] for name in ("cover", "run", "sample", "serve")])
    app = typer.Typer(
        help="Small test suites and exactly weighted random tests, from a model of what you test or from a CNF.",
        epilog=f"{overview}\n\n{_EXIT_CODES}",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_options)
    for name, (module, summary, examples) in COMMANDS.items():
        function = getattr(import_module(f"incsampler.cli.{module}"), name) if name in words else lambda: None
        app.command(name, cls=_PlainCommand, short_help=summary, epilog=_examples(examples))(function)
    return app
