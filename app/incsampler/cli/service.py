"""Commands that run the service or look after its store. What they need is imported when they run."""

import inspect
from collections import Counter
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import ByteSize, ValidationError
from pydantic.fields import FieldInfo
from typer import Argument, Option

from incsampler.cli.messages import fail, print_message
from incsampler.server import logs
from incsampler.server.settings import FolderSettings, Settings, StoreSettings, WorkerSettings

S = TypeVar("S", bound=StoreSettings)
_METAVARS = {
    "memory": "SIZE",
    "redis_url": "URL",
    "host": "HOST",
    "data_dir": "DIR",
    "api_keys_file": "FILE",
    "api_keys": "KEYS",
    "allowed_hosts": "NAMES",
    "cors_origins": "ORIGINS",
    "root_path": "PATH",
}


def _option(name: str, field: FieldInfo) -> inspect.Parameter:
    """The option's value stays text, so that pydantic reads it just as it reads an environment variable."""
    default, metavar = field.default, _METAVARS.get(name, "N")
    if isinstance(default, ByteSize):
        default, metavar = default.human_readable(), "SIZE"
    elif get_origin(field.annotation) is Literal:
        metavar = "|".join(get_args(field.annotation))
    is_flag = field.annotation is bool
    option = Option(
        f"--{name.replace('_', '-')}",
        help=field.description,
        metavar=None if is_flag else metavar,
        show_default=str(default) if default and isinstance(default, int | float | str) else False,
        rich_help_panel="Limits" if name.startswith(("max_", "job_", "memory")) else None,
    )
    annotation = Annotated[bool | None, option] if is_flag else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _with_options(model: type[StoreSettings]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command that takes `**options` one option for each setting."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        parameters = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters += [_option(name, field) for name, field in model.model_fields.items()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _settings(model: type[S], options: dict[str, Any]) -> S:
    try:
        settings = model(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        where = f"--{str(fault['loc'][0]).replace('_', '-')}: " if fault["loc"] else ""
        fail(where + fault["msg"].removeprefix("Value error, "), 2)
    if settings.redis_url:
        from incsampler.server.store.url import StoreUrl

        try:
            StoreUrl.parse(settings.redis_url.get_secret_value())
        except ValueError as error:
            fail(f"--redis-url: {error}", 2)
    return settings


@_with_options(Settings)
def serve(**options: Any) -> None:
    """Run the service. Each option is also an environment variable, such as INCSAMPLER_REDIS_URL."""
    from incsampler.server.store.embedded import EmbeddedError
    from incsampler.server.supervisor import CannotListen, supervise

    settings = _settings(Settings, options)
    logs.configure(settings.log_level, settings.log_format)
    try:
        supervise(settings)
    except (CannotListen, EmbeddedError) as error:
        fail(str(error))


@_with_options(WorkerSettings)
def worker(**options: Any) -> None:
    """Run a worker for compiles and suites. Each option is also a variable, such as INCSAMPLER_REDIS_URL."""
    settings = _settings(WorkerSettings, options)
    if settings.redis_url is None:
        fail("a worker needs --redis-url, the store that it shares with the service", 2)
    from incsampler.server.jobs.worker import run_worker

    logs.configure(settings.log_level, settings.log_format)
    run_worker(settings, guards_memory=True)


def _on_store(
    settings: FolderSettings, action: Callable[[str], Coroutine[Any, Any, Counter[str]]], *, create: bool
) -> Counter[str]:
    """Calls the action with the URL of the store. An embedded store that is not running is started for that time."""
    import asyncio

    from incsampler.server.store.backup import BackupError
    from incsampler.server.store.embedded import EmbeddedError, EmbeddedStore, FolderInUse
    from incsampler.server.store.errors import StoreError
    from incsampler.server.store.record import TooNew
    from incsampler.server.store.url import StoreUrl

    with ExitStack() as stack:
        try:
            if settings.redis_url:
                url = settings.redis_url.get_secret_value()
            elif not create and not (settings.data_dir.expanduser() / "appendonlydir").is_dir():
                fail(f"{settings.data_dir} holds no store; give --data-dir or --redis-url", 2)
            else:
                store = EmbeddedStore(settings.data_dir)
                url = store.url
                with suppress(FolderInUse):
                    stack.enter_context(store.running(timeout=0))
            return asyncio.run(action(url))
        except (BackupError, TooNew) as error:
            fail(str(error), 2)
        except EmbeddedError as error:
            fail(str(error))
        except StoreError as error:
            fail(f"the store at {StoreUrl.parse(url).shown} cannot be used: {error}", 5)


@_with_options(FolderSettings)
def backup(file: Annotated[Path, Argument(metavar="FILE", help="The file to write.")], **options: Any) -> None:
    """Copy all sessions, formulas, diagrams and suites to a file. The service may be running."""
    from incsampler.server.store import backup

    counts = _on_store(_settings(FolderSettings, options), lambda url: backup.backup(url, file), create=False)
    print_message(f"wrote {_contents(counts)} to {file}")


@_with_options(FolderSettings)
def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="A file written by backup.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace sessions that the store has already.")] = False,
    **options: Any,
) -> None:
    """Add the contents of a backup to a store."""
    from incsampler.server.store import backup

    settings = _settings(FolderSettings, options)
    counts = _on_store(settings, lambda url: backup.restore(url, file, overwrite=overwrite), create=True)
    kept = f"; kept {counts['skipped']} sessions that were there already (see --overwrite)" if counts["skipped"] else ""
    print_message(f"restored {_contents(counts)}{kept}")


def _contents(counts: Counter[str]) -> str:
    return f"{counts['session']} sessions, {counts['diagram']} diagrams and {counts['suite']} suites"
