"""`serve`: one parent that starts the store, the API processes and the workers, and starts again any that dies."""

import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import psutil
from pydantic import SecretStr

from incsampler.server import logs
from incsampler.server.memory import children_of, start_guard
from incsampler.server.processes import exit_when_orphaned, reap_orphans, start_child, stop_children
from incsampler.server.settings import EMBEDDED_FOLDER, Settings
from incsampler.server.shared_metrics import new_board
from incsampler.server.store.embedded import EmbeddedStore
from incsampler.server.store.url import StoreUrl

_TICK = 0.1


class CannotListen(Exception):
    pass


@dataclass
class _Child:
    role: str
    start: Callable[[], subprocess.Popen[bytes]]
    process: subprocess.Popen[bytes]
    started: float = 0

    def keep_alive(self) -> None:
        """Starts the process again if it has died, but at most once a second."""
        if self.process.poll() is None or time.monotonic() < self.started + 1:
            return
        logs.event("a process died; starting it again", logging.WARNING, role=self.role, status=self.process.returncode)
        self.started = time.monotonic()
        try:
            self.process = self.start()
        except Exception:
            logs.log.exception("it could not be started")


def _listen(host: str, port: int) -> socket.socket:
    deadline = time.monotonic() + 1.5  # the children of a server that was just killed take a moment to go
    while True:
        try:
            return socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
            )
        except OSError as error:
            if time.monotonic() > deadline:
                cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
                raise CannotListen(
                    f"cannot listen on {host}:{port} ({cause}); choose another --host or --port"
                ) from None
            time.sleep(0.1)


def _environment(settings: Settings) -> dict[str, str]:
    """Children get their settings this way, because a command line would show secrets to every user."""
    values = {name: value.get_secret_value() if isinstance(value, SecretStr) else value for name, value in settings}
    own = {f"INCSAMPLER_{name.upper()}": str(value) for name, value in values.items() if value is not None}
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, **own}


def _workloads(children: list[_Child]) -> list[psutil.Process]:
    """A job is the child of a worker, and a helper is the grandchild of an API process."""
    roles, found = {child.process.pid: child.role for child in children}, []
    for process in children_of(psutil.Process()):
        if roles.get(process.pid) == "worker":
            found += children_of(process)
        elif roles.get(process.pid) == "api":
            found += [helper for template in children_of(process) for helper in children_of(template)]
    return found


def supervise(settings: Settings) -> None:
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda number, _: stops.append(number))

    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings.host, settings.port))
        children, store = [], None
        if settings.redis_url is None:
            store = stack.enter_context(EmbeddedStore(settings.data_dir).running())
            settings = settings.model_copy(update={"redis_url": SecretStr(store.url)})
            os.environ[EMBEDDED_FOLDER] = str(store.folder)
            children.append(_Child("store", store.start, store.process))
        boards = [stack.enter_context(new_board()).fileno() for _ in range(settings.workers) if settings.workers > 1]

        def add(role: str, *descriptors: int) -> None:
            command = [sys.executable, "-P", "-m", __name__, role, str(os.getpid()), *map(str, descriptors)]

            def start() -> subprocess.Popen[bytes]:
                return start_child(command, pass_fds=descriptors, env=_environment(settings))

            children.append(_Child(role, start, start(), time.monotonic()))

        @stack.callback
        def stop() -> None:
            logs.event("stopping")
            listener.close()
            stop_children((child.process for child in children if child.role != "store"), settings.drain_seconds + 3)

        for place in range(settings.workers):
            add("api", listener.fileno(), *boards[place:], *boards[:place])
        for _ in range(settings.compile_workers):
            add("worker")
        start_guard(settings.memory, lambda: _workloads(children))
        assert settings.redis_url is not None
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        where = str(store.folder) if store else StoreUrl.parse(settings.redis_url.get_secret_value()).shown
        logs.event("listening", url=f"http://{host}:{listener.getsockname()[1]}", store=where)

        synced = time.monotonic()
        while not stops:
            time.sleep(_TICK)
            reap_orphans(child.process for child in children)
            for child in children:
                if not stops:
                    child.keep_alive()
            if store:
                store.watch_disk()
            if store and time.monotonic() - synced >= 1:
                synced = time.monotonic()
                store.sync()


def _run_child(role: str, parent: str, *descriptors: str) -> None:
    exit_when_orphaned(int(parent))
    settings = Settings()
    logs.configure(settings.log_level, settings.log_format)
    if role == "api":
        from incsampler.server.api.app import serve

        listener, *boards = map(int, descriptors)
        serve(settings, socket.socket(fileno=listener), boards)
    else:
        from incsampler.server.jobs.worker import run_worker

        run_worker(settings)


if __name__ == "__main__":
    _run_child(*sys.argv[1:])
