"""Every key of config.yaml, with its default. `loading` reads them from a file and the environment."""

from __future__ import annotations

import re
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    create_model,
    field_validator,
    model_validator,
)

from streamsketch.model.names import split_patterns
from streamsketch.settings import DECLARATIONS, Settings


def _split_commas(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _split_patterns(value: Any) -> Any:
    return split_patterns(value) if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


_MAX_PORT = 65535
_MAX_SECONDS = 1e9  # about 30 years, which is as good as no limit

Number = Annotated[float, BeforeValidator(_refuse_boolean), Field(allow_inf_nan=False)]
Integer = Annotated[int, BeforeValidator(_refuse_boolean)]
Seconds = Annotated[Number, Field(gt=0, le=_MAX_SECONDS)]
Count = Annotated[Integer, Field(gt=0)]
Topic = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]  # Kafka's own rule for a name
Names = Annotated[list[str], BeforeValidator(_split_commas)]
Patterns = Annotated[list[str], BeforeValidator(_split_patterns)]
Mechanism = Annotated[Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], BeforeValidator(_upper)]

POLL_INTERVAL_MS = 300_000  # Kafka's default for max.poll.interval.ms
TRACE_HEADERS = ("*correlation*", "*trace*", "*request?id", "*requestid", "baggage", "b3", "x-b3-*", "x-datadog-*")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, hide_input_in_errors=True)

    @field_validator("*")
    @classmethod
    def _check_paths(cls, value: Any) -> Any:
        if isinstance(value, Path) and "\0" in str(value):
            raise ValueError("a path cannot hold a null character; in double quotes, YAML reads \\0 as one")
        return value


class ModelSection(Section):
    path: Path
    parameters: Path | None = None
    sense: Annotated[Literal["min", "max"], BeforeValidator(_lower)] | None = None
    relax_integrality: bool = False


class OutputsSection(Section):
    columns: Patterns | None = None
    rows: Patterns | None = None


def _settings_section() -> Any:
    """A section with one key for each of the solver's settings."""
    kinds: dict[type, Any] = {float: Number, int: Integer, str: Annotated[str, BeforeValidator(_lower)], bool: bool}
    keys: dict[str, Any] = {}
    for setting in DECLARATIONS:
        kind = kinds[setting.kind]
        keys[setting.name] = (kind | None if setting.is_optional else kind), setting.default
    return create_model("Settings", __base__=Section, **keys)


class SolverSection(_settings_section()):  # type: ignore[misc]
    """The keywords of `Solver`, as `Settings` declares them."""

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        Settings.from_keywords(self.model_dump())
        return self


class TlsSection(Section):
    enabled: bool | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None
    key_password_file: Path | None = None
    check_hostname: bool = True
    strict: bool | None = None

    @property
    def is_on(self) -> bool:
        return bool(self.ca_file or self.cert_file) if self.enabled is None else self.enabled

    @model_validator(mode="after")
    def _check_client_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.key_password and self.key_password_file:
            raise ValueError("key_password and key_password_file cannot both be set")
        return self


class SaslSection(Section):
    mechanism: Mechanism | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    token_file: Path | None = None
    token_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None
    client_id: str | None = None
    client_secret: SecretStr | None = None
    client_secret_file: Path | None = None
    scope: str | None = None
    extensions: Annotated[
        list[Annotated[str, Field(pattern=r"^[A-Za-z]+=[ -~]*$")]], BeforeValidator(_split_commas)
    ] = []

    @model_validator(mode="after")
    def _check_tokens(self) -> Self:
        has_one_secret = bool(self.client_secret) != bool(self.client_secret_file)
        if self.mechanism != "OAUTHBEARER":
            if self.token_file or self.token_url:
                raise ValueError("mechanism must be OAUTHBEARER when there is a token_file or token_url")
        elif bool(self.token_file) == bool(self.token_url):
            raise ValueError("mechanism OAUTHBEARER needs either token_file or token_url")
        elif self.token_url and not (self.client_id and has_one_secret):
            raise ValueError("token_url needs a client_id, and either client_secret or client_secret_file")
        return self

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.mechanism == "OAUTHBEARER":
            return self
        if self.password and self.password_file:
            raise ValueError("password and password_file cannot both be set")
        if self.mechanism and not (self.username and (self.password or self.password_file)):
            raise ValueError("mechanism needs a username, and a password or password_file")
        if self.username and not self.mechanism:
            raise ValueError("mechanism must be set when there is a username")
        return self


class KafkaSection(Section):
    bootstrap_servers: Annotated[Names, Field(min_length=1)] = ["127.0.0.1:9092"]
    group_id: Annotated[str, Field(min_length=1)] = "streamsketch"
    costs_topic: Topic = "costs"
    solutions_topic: Topic = "solutions"
    dead_letter_topic: Topic = "costs-dead-letters"
    sketch_topic: Topic | None = None
    sketch_warm_up_seconds: Annotated[Number, Field(ge=0, le=_MAX_SECONDS)] = 5.0
    create_topics: bool = False
    timeout_seconds: Seconds = 30.0
    startup_seconds: Seconds = 10.0
    commit_interval_seconds: Annotated[Number, Field(ge=0, le=10)] | None = None
    tls: TlsSection = TlsSection()
    sasl: SaslSection = SaslSection()
    consumer: dict[str, Any] = Field(default={}, repr=False)  # these two may hold passwords
    producer: dict[str, Any] = Field(default={}, repr=False)

    @property
    def topics(self) -> dict[str, str]:
        """The topics in use, by their key."""
        keys = "costs_topic", "solutions_topic", "dead_letter_topic", "sketch_topic"
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    @property
    def required_topics(self) -> dict[str, str]:
        """Those that the worker cannot answer without."""
        return {key: topic for key, topic in self.topics.items() if key != "sketch_topic"}

    @property
    def offset_reset(self) -> str:
        """Where a group without commits starts."""
        policy = str(self.consumer.get("auto_offset_reset") or "earliest").lower()
        return {"smallest": "earliest", "largest": "latest"}.get(policy, policy)

    @property
    def poll_interval_seconds(self) -> float:
        return float(self.consumer.get("max_poll_interval_ms") or POLL_INTERVAL_MS) / 1000

    @field_validator("bootstrap_servers")
    @classmethod
    def _check_addresses(cls, servers: list[str]) -> list[str]:
        for server in servers:
            match = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\])(?::(\d{1,5}))?", server)
            if not match or int(match[1] or 0) > _MAX_PORT:
                raise ValueError("each server must be written as host:port")
        return servers

    @model_validator(mode="after")
    def _check_topics_differ(self) -> Self:
        # A worker that read its own output would feed on it for ever.
        for (key, topic), (other_key, other) in combinations(self.topics.items(), 2):
            if topic == other:
                raise ValueError(f"{other_key} must differ from {key}")
        return self


class WorkerSection(Section):
    batch_size: Count = 500
    batch_seconds: Seconds = 2.0
    max_message_bytes: Count | None = None
    max_rows: Count = 1000
    require_fingerprint: bool = False
    duals: bool = False
    forward_headers: Names = list(TRACE_HEADERS)
    threads: Count = 1
    stall_seconds: Seconds | None = None
    shutdown_seconds: Seconds = 25.0


class CheckpointSection(Section):
    directory: Path | None = Path("state")
    interval_seconds: Annotated[Number, Field(ge=0)] = 30.0
    on_other_model: Annotated[Literal["exit", "subfolder"], BeforeValidator(_lower)] = "exit"


class MetricsSection(Section):
    host: str = "127.0.0.1"
    port: Annotated[Integer, Field(ge=0, le=_MAX_PORT)] = 9108


class LoggingSection(Section):
    level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(_lower)] = "info"
    format: Annotated[Literal["text", "json"], BeforeValidator(_lower)] = "text"


class Config(Section):
    model: ModelSection
    outputs: OutputsSection = OutputsSection()
    solver: SolverSection = SolverSection()
    kafka: KafkaSection = KafkaSection()
    worker: WorkerSection = WorkerSection()
    checkpoint: CheckpointSection = CheckpointSection()
    metrics: MetricsSection = MetricsSection()
    logging: LoggingSection = LoggingSection()
