"""The options that the commands on one formula share, and the session that they open."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

import incsampler
from incsampler.cli.messages import set_strict, warn
from incsampler.cli.output import GivenFormat
from incsampler.cli.terminal import progress_bar
from incsampler.core.queries import By
from incsampler.engine.prob.compile import Order
from incsampler.errors import InvalidRequest, InvalidWeights, quoted
from incsampler.formats.numbers import read_weight
from incsampler.model.assumptions import parse_setting, split_assumptions
from incsampler.model.limits import MAX_SEED
from incsampler.model.variable_map import ModelInfo, Projection, VariableMap
from incsampler.sdk.session import MODEL_LOG, Session, for_tests

_PANEL = "Reading and compiling"
File = Annotated[Path, Argument(metavar="FILE", help="A model, a CNF or a compiled diagram; - for standard input.")]
WeightsFile = Annotated[
    Path | None,
    Option("--weights", metavar="FILE", help="A file of rows PARAMETER,VALUE,WEIGHT or NAME,WEIGHT, or of JSON."),
]
Shares = Annotated[
    list[str] | None,
    Option(
        "--share",
        metavar="VALUE:SHARE",
        help="How often a value should come up, such as os=Linux:70%,tls:0.3. Repeatable.",
    ),
]
Assume = Annotated[
    list[str] | None, Option(metavar="VALUES", help="What must hold, such as os=Linux,tls or the literals 1,-2.")
]
Where = Annotated[
    str | None, Option(metavar="CONSTRAINT", help="What must hold, as in a JSON model, such as 'port < 1024 || !tls'.")
]
Seed = Annotated[int | None, Option(min=0, max=MAX_SEED, metavar="S", help="Makes the result repeatable.")]
FormatOption = Annotated[
    GivenFormat | None,
    Option(
        "--format",
        metavar="FORMAT",
        help="csv, tsv, md, xlsx, json, dimacs or packed, or JSON with values, literals, bits or names. "
        "By default, the ending of -o decides, and a terminal gets a table.",
    ),
]
ByOption = Annotated[By | None, Option(help="By default, answers use names for a model and numbers for a CNF.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file, not standard output.")
]
Approximate = Annotated[
    bool,
    Option("--approximate", help="Wait at most 5 s for a diagram. Samples without one follow weights only roughly."),
]
Strict = Annotated[bool, Option("--strict", callback=set_strict, help="End with exit code 2 at a warning.")]
Url = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Use this server. Its key comes from INCSAMPLER_API_KEY.", rich_help_panel=_PANEL),
]
ProjectionOption = Annotated[Projection | None, Option(help="How to use a CNF's sampling set.", rich_help_panel=_PANEL)]
OrderOption = Annotated[
    Order, Option(help="The order of variables in the diagram. static gives the INC paper's.", rich_help_panel=_PANEL)
]
NumVars = Annotated[
    int | None, Option(metavar="N", help="The number of variables of a diagram in d4's format.", rich_help_panel=_PANEL)
]
Timeout = Annotated[
    float | None, Option(metavar="SECONDS", help="Seconds that the compile may take.", rich_help_panel=_PANEL)
]


def read_path(path: Path) -> bytes:
    return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()


@contextmanager
def open_session(
    file: Path, weights: Path | None, url: str | None, *, strategy: str | None = None, **options: Any
) -> Iterator[Session]:
    """`strategy` is that of the suite or campaign that the session is for. Most need not wait for a diagram."""
    if str(file) == str(weights) == "-":
        raise InvalidRequest("the formula and the weights cannot both come from standard input")
    formula, weights_file = read_path(file) if str(file) == "-" else file, read_path(weights) if weights else None
    with _without_model_log(), incsampler.Client(url, retry_seconds=3) if url else incsampler.Local() as service:
        if strategy:
            for_tests(service, strategy)
        with progress_bar("compiling") as show:
            session = service.session(formula, weights=weights_file, on_progress=show, **options)
        with session:
            warn(*session.warnings)
            yield session


@contextmanager
def _without_model_log() -> Iterator[None]:
    """The commands print those warnings themselves."""
    was_disabled, MODEL_LOG.disabled = MODEL_LOG.disabled, True
    try:
        yield
    finally:
        MODEL_LOG.disabled = was_disabled


def variable_map_of(session: Session) -> VariableMap:
    """A map of the session's names, without weights. The session may be on a server."""
    if session.parameters is not None:
        return VariableMap.from_model(ModelInfo(session.parameters, [], None), session.num_vars)
    if session.exact:
        names = {variable.number: variable.name for variable in session.describe() if variable.name}
    else:
        labels = zip(session.variables.tolist(), (column.name for column in session._decoder.parameters), strict=True)
        names = {number: label for number, label in labels if label != str(number)}
    return VariableMap(session.num_vars, session.variables, session.variables, names, frozenset(), np.zeros((0, 2)))


def read_assume(session: Session, assume: list[str] | None) -> list[str]:
    return split_assumptions(variable_map_of(session), assume) if assume else []


def read_shares(session: Session, texts: list[str] | None) -> dict[str, Any] | None:
    if not texts:
        return None
    variable_map, shares = variable_map_of(session), dict[str, Any]()
    index = variable_map.parameter_index
    for subject, share in (pair for text in texts for pair in _split_shares(text, variable_map)):
        setting = parse_setting(subject, index)
        if setting and not setting.is_excluded:
            owner, key = shares.setdefault(setting.parameter.name, {}), setting.value
        else:
            owner, key = shares, subject
        if not isinstance(owner, dict) or key in owner:
            raise InvalidRequest(f"--share gives {quoted(subject)} twice")
        owner[key] = share
    return shares


def _split_shares(text: str, variable_map: VariableMap) -> list[tuple[str, float]]:
    """Splits at the commas that follow a share. A comma within a name, a value or a lone share stays."""
    whole = _read_share(text, variable_map)
    if whole and _is_subject(whole[0], variable_map):
        return [whole]
    pairs: list[tuple[str, float]] = []
    pending = []
    for piece in text.split(","):
        pending.append(piece)
        if pair := _read_share(",".join(pending).strip(), variable_map):
            pairs.append((_with_parameter(pair[0], pairs[-1][0], variable_map), pair[1]) if pairs else pair)
            pending.clear()
    if not pending:
        return pairs
    if whole and len(pairs) == 1 and pairs[0][0] == whole[0]:
        return [whole]  # it has a decimal comma, and the round will say what is wrong with its name
    raise InvalidRequest(f"expected --share PARAMETER=VALUE:SHARE, such as os=Linux:70%, but found {quoted(text)}")


def _with_parameter(subject: str, previous: str, variable_map: VariableMap) -> str:
    """In `os=Linux:70%,macOS:20%`, the second value belongs to the parameter before it."""
    index = variable_map.parameter_index
    setting = parse_setting(previous, index)
    if setting and not _is_subject(subject, variable_map) and index.has_value(setting.parameter, subject):
        return f"{setting.parameter.name}={subject}"
    return subject


def _read_share(text: str, variable_map: VariableMap) -> tuple[str, float] | None:
    """`=` may stand for the colon where what follows it cannot be a value, as in `tls=0.3`."""
    for separator in ":=":
        subject, _, number = text.rpartition(separator)
        if subject and (separator == ":" or _is_subject(subject, variable_map)):
            with suppress(InvalidWeights):
                if (share := read_weight(number.strip(), 0)) is not None:
                    return subject, float(share)
    return None


def _is_subject(text: str, variable_map: VariableMap) -> bool:
    """Whether the text names a value or a literal."""
    index = variable_map.parameter_index
    if setting := parse_setting(text, index):
        return index.has_value(setting.parameter, setting.value)
    return bool(variable_map.boolean_literal(text)) or (variable_map.is_boolean and variable_map.name_index.knows(text))
