"""The options of `serve` and `worker`. Each is also an environment variable, INCSAMPLER_<OPTION>."""

import hashlib
import ipaddress
import re
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import platformdirs
from pydantic import AfterValidator, ByteSize, Field, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.server.memory import available_memory

# The owner of all sessions when the service has no keys.
OPEN_OWNER = "open"
URL_SCHEMES = "must start with redis://, redis+cluster://, redis+sentinel:// or unix://, or with rediss for TLS"
_MIN_HELPER_MEMORY = 256 * 2**20
# The variable by which `serve` tells its children where the embedded store keeps its files.
EMBEDDED_FOLDER = "INCSAMPLER_EMBEDDED_FOLDER"


def _check_scheme(url: SecretStr | None) -> SecretStr | None:
    """`store/url.py` checks the rest."""
    if url and not re.match(r"(rediss?(\+cluster|\+sentinel)?|unix)://", url.get_secret_value()):
        raise ValueError(URL_SCHEMES)
    return url


def _check_root_path(path: str) -> str:
    if not re.fullmatch(r"(/[\w.~-]+)*/?", path, re.ASCII):
        raise ValueError("must be a path such as /incsampler, of letters, digits and . _ ~ -")
    return path.removesuffix("/")


def _check_origins(text: str) -> str:
    origins = [origin.strip().lower().removesuffix("/") for origin in text.split(",") if origin.strip()]
    if not all(re.fullmatch(r"https?://[\w.:\[\]-]+", origin, re.ASCII) for origin in origins):
        raise ValueError("must be origins such as https://lab.example.com:8443, parted by commas")
    return ",".join(origins)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class StoreSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="INCSAMPLER_", env_ignore_empty=True, validate_default=True)

    redis_url: Annotated[SecretStr | None, AfterValidator(_check_scheme)] = Field(
        None,
        description="The store: redis://, redis+cluster://, redis+sentinel:// or unix://, with rediss for TLS. "
        "Without it, serve runs an embedded one.",
    )


class FolderSettings(StoreSettings):
    data_dir: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("incsampler"),
        description="The embedded store's folder. The default is the user's data folder.",
    )


class WorkerSettings(StoreSettings):
    _JOB_SHARE: ClassVar[float] = 0.8

    memory: ByteSize = Field(
        default_factory=lambda: ByteSize(available_memory()),
        ge=1,
        description="Memory for all processes together. The default is the container's limit, or the machine's.",
    )
    job_memory: ByteSize = Field(ByteSize(4 * 2**30), ge=2**24, description="Memory that one job or helper may use.")
    job_attempts: int = Field(3, ge=1, description="How often a job is started if its worker keeps dying.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="info logs every request.")
    log_format: Literal["auto", "json", "text"] = Field("auto", description="auto is text on a terminal, else JSON.")

    @model_validator(mode="after")
    def _fit_job_into_memory(self) -> Self:
        self.job_memory = ByteSize(min(self.job_memory, int(self._JOB_SHARE * self.memory)))
        return self


class Settings(WorkerSettings, FolderSettings):
    _JOB_SHARE: ClassVar[float] = 0.5

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port to listen on; 0 takes a free one.")
    workers: int = Field(1, ge=1, le=256, description="API processes.")
    compile_workers: int = Field(2, ge=0, le=256, description="Processes that take compiles and suites.")
    wait_replicas: int = Field(0, ge=0, le=16, description="Replicas of the store that must have a write first.")
    root_path: Annotated[str, AfterValidator(_check_root_path)] = Field(
        "", description="The path under which a proxy shows the service."
    )

    api_keys: SecretStr | None = Field(None, description="Keys parted by commas, each KEY or OWNER:KEY.")
    api_keys_file: Path | None = Field(None, description="A file of such keys, one a line.")
    no_auth: bool = Field(False, description="Serve an address other than loopback without keys.")
    allowed_hosts: str = Field("", description="Host names beside loopback's that a service without keys answers to.")
    cors_origins: Annotated[str, AfterValidator(_check_origins)] = Field(
        "", description="Web origins whose pages may call the service, parted by commas."
    )

    max_bytes: ByteSize = Field(
        ByteSize(256 * 2**20), ge=1, le=LOCAL_LIMITS.max_bytes, description="Size of an upload, unpacked."
    )
    max_variables: int = Field(2_000_000, ge=1, le=LOCAL_LIMITS.max_variables, description="Variables of a formula.")
    max_cells: int = Field(20_000_000_000, ge=1, description="k times variables in one round or suite.")
    max_held_cells: int = Field(
        2_000_000_000, ge=1, description="The same where samples must be kept: aggregate, no replacement, suites."
    )
    max_json_depth: int = Field(32, ge=3, le=500, description="Nesting of JSON.")
    max_queued_jobs: int = Field(1000, ge=1, description="Jobs of each key that wait for a worker.")
    max_sessions: int = Field(10_000, ge=1, description="Sessions for each key.")
    max_rate: int = Field(20_000, ge=0, description="Requests a second for each key; 0 for no limit.")
    max_streams: int = Field(64, ge=1, description="Long answers under way in each API process.")
    max_helpers: int = Field(6, ge=1, description="Processes that do the heavy requests of each API process.")
    max_stall: float = Field(
        5, gt=0, description="Seconds after which a client that neither sends nor reads must make room for another."
    )
    max_timeout: float = Field(86_400, gt=0, description="The longest time limit that a job may ask for, in seconds.")

    cache_bytes: ByteSize = Field(
        ByteSize(2**30), ge=0, description="Loaded diagrams and sessions in each API process."
    )
    keep_diagrams: float = Field(86_400, ge=0, description="The longest that an unused diagram is kept, in seconds.")
    sweep_interval: float = Field(10, gt=0, description="Seconds between housekeeping passes.")
    drain_seconds: int = Field(25, ge=0, description="How long open requests may go on after SIGTERM.")

    @model_validator(mode="after")
    def _check_access_is_restricted(self) -> Self:
        if self.owners():
            if self.no_auth:
                raise ValueError("--no-auth contradicts the API keys; give one or the other")
        elif not self.no_auth and not is_loopback(self.host):
            raise ValueError(
                f"without API keys, anyone who can reach {self.host} could use the service; "
                "set INCSAMPLER_API_KEYS, or pass --no-auth if that is what you want"
            )
        return self

    @model_validator(mode="after")
    def _check_has_replicas(self) -> Self:
        if self.wait_replicas and self.redis_url is None:
            raise ValueError("--wait-replicas needs --redis-url, as the embedded store has no replica")
        return self

    @model_validator(mode="after")
    def _fit_caches_into_memory(self) -> Self:
        self.cache_bytes = ByteSize(min(self.cache_bytes, self.memory // 5 // self.workers))
        return self

    def share_of(self, limit: int, divisor: int) -> int:
        """How much of a limit one owner may use. If there is only one, it is all."""
        return max(1, limit // divisor) if len(set(self.owners().values())) > 1 else limit

    @property
    def helper_memory(self) -> int:
        return max(int(self.job_memory), _MIN_HELPER_MEMORY)

    @property
    def limits(self) -> Limits:
        return Limits(self.max_bytes, self.max_variables, self.max_json_depth)

    def owners(self) -> dict[bytes, str]:
        """Maps the SHA-256 of each key to the name under which its sessions are stored."""
        entries = self.api_keys.get_secret_value().split(",") if self.api_keys else []
        if self.api_keys_file:
            try:
                lines = self.api_keys_file.read_text("utf-8-sig").splitlines()
            except (OSError, UnicodeError) as error:
                raise ValueError(f"the file of API keys cannot be read: {error}") from None
            entries += [line for line in lines if not line.lstrip().startswith("#")]
        owners = {}
        for entry in filter(None, map(str.strip, entries)):
            name, _, key = entry.partition(":") if ":" in entry else ("", "", entry)
            if not key or not key.isascii() or not key.isprintable() or " " in key:
                raise ValueError("an API key must be printable ASCII without spaces")
            owner = hashlib.sha256(f"owner {name}".encode() if name else f"key {key}".encode()).hexdigest()[:32]
            owners[hashlib.sha256(key.encode()).digest()] = owner
        if not owners and (self.api_keys or self.api_keys_file):
            raise ValueError("API keys were asked for, but none is given")
        return owners
