"""The aggregator's settings. Each is read from the environment, as LOADWEAVE_ and its name in capitals."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from loadweave.credentials import API_TOKEN_FILE, DEFAULT_DATA, read_secret, stored_secret
from loadweave.errors import InputError
from loadweave.link import Endpoint


@dataclass(frozen=True)
class UtilityAccess:
    """How to reach a utility's OpenADR server."""

    url: str
    client_id: str
    secret: str = field(repr=False)
    program: str
    names: list[str]
    """The targets that mean the whole fleet. The first signs the reports."""
    ask_for: list[str]
    token_url: str | None
    scope: str | None
    version: str | None
    ca_file: Path | None
    poll_s: float

    @property
    def source(self) -> str:
        return f"{self.url} {self.program}"

    @property
    def is_local(self) -> bool:
        return urlsplit(self.url).hostname in ("127.0.0.1", "localhost", "::1")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LOADWEAVE_", env_ignore_empty=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data: Path = DEFAULT_DATA
    database_url: str | None = Field(default=None, repr=False)
    api_token: str | None = Field(default=None, repr=False)
    read_token: str | None = Field(default=None, repr=False)
    currency: str | None = Field(default=None, max_length=20)

    broker: str = Field(default="mqtt://127.0.0.1:1883", repr=False)
    broker_username: str | None = None
    broker_password: str | None = Field(default=None, repr=False)
    broker_password_file: Path | None = None
    broker_ca_file: Path | None = None
    broker_passwords: Path | None = None

    schedules: Path | None = None
    round_deadline_s: float = Field(default=30.0, gt=0)
    certify_s_per_home: float = Field(default=60.0, gt=0)
    wait_s: float = Field(default=60.0, ge=0)
    lease_s: float = Field(default=10.0, ge=1)
    max_queue: int = Field(default=100, ge=1)
    keep_replies_days: float = Field(default=7.0, ge=0)
    keep_readings_days: float = Field(default=30.0, gt=0)
    keep_runs_days: float | None = Field(default=None, gt=0)

    openadr_url: str | None = Field(default=None, repr=False)
    openadr_client_id: str | None = None
    openadr_client_secret: str | None = Field(default=None, repr=False)
    openadr_client_secret_file: Path | None = None
    openadr_program: str | None = None
    openadr_names: str = ""
    openadr_ask_for: str = ""
    openadr_token_url: str | None = Field(default=None, repr=False)
    openadr_scope: str | None = None
    openadr_version: Literal["3.0", "3.1"] | None = None
    openadr_ca_file: Path | None = None
    openadr_poll_s: float = Field(default=30.0, gt=0)

    @classmethod
    def load(cls, **given: Any) -> Self:
        """What is `given`, unless it is None, wins over the environment."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            name = f"LOADWEAVE_{fault['loc'][0]}".upper()
            raise InputError(f"{name}: is {fault['input']!r}; {fault['msg'].lower()}") from None

    def database(self) -> str:
        if self.database_url:
            return self.database_url
        self.data.mkdir(mode=0o700, parents=True, exist_ok=True)
        return f"sqlite:///{self.data / 'loadweave.db'}"

    def token(self) -> str:
        return (self.api_token or "").strip() or stored_secret(self.data / API_TOKEN_FILE)

    def endpoint(self) -> Endpoint:
        password = self.broker_password
        if password is None and self.broker_password_file:
            password = read_secret(self.broker_password_file)
        if password is None and self.broker_passwords:
            password = stored_secret(self.data / "broker-password")
        return Endpoint.parse(
            self.broker, username=self.broker_username, password=password, ca_file=self.broker_ca_file
        )

    def utility(self) -> UtilityAccess | None:
        secret_file = self.openadr_client_secret_file
        secret = self.openadr_client_secret or (read_secret(secret_file) if secret_file else None)
        needed = {
            "URL": self.openadr_url,
            "CLIENT_ID": self.openadr_client_id,
            "CLIENT_SECRET": secret,
            "PROGRAM": self.openadr_program,
        }
        if not any(needed.values()):
            return None
        if missing := [name for name, value in needed.items() if not value]:
            raise InputError(f"LOADWEAVE_OPENADR_{missing[0]}: is missing; the link to a utility needs it")
        url, client_id, secret, program = (str(value).strip() for value in needed.values())
        if self.openadr_ca_file:
            try:
                ssl.create_default_context(cafile=self.openadr_ca_file)
            except OSError as error:
                raise InputError(f"LOADWEAVE_OPENADR_CA_FILE: cannot be used: {error}") from None
        return UtilityAccess(
            url=_address("URL", url).rstrip("/"),
            client_id=client_id,
            secret=secret,
            program=program,
            names=[*_listed(self.openadr_names), client_id],
            ask_for=_listed(self.openadr_ask_for),
            token_url=self.openadr_token_url and _address("TOKEN_URL", self.openadr_token_url),
            scope=self.openadr_scope,
            version=self.openadr_version,
            ca_file=self.openadr_ca_file,
            poll_s=self.openadr_poll_s,
        )


def _address(name: str, url: str) -> str:
    """The message leaves the address out, since it may hold a login."""
    if not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
        raise InputError(f"LOADWEAVE_OPENADR_{name}: https://HOST/PATH would do, with no login and no query")
    return url


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
