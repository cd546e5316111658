"""The aggregator's settings. Each is read from the environment, as LOADWEAVE_ and its name in capitals."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from loadweave.credentials import API_TOKEN_FILE, DEFAULT_DATA, read_secret, stored_secret
from loadweave.errors import InputError
from loadweave.link import Endpoint


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LOADWEAVE_", env_ignore_empty=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data: Path = DEFAULT_DATA
    database_url: str | None = Field(default=None, repr=False)
    api_token: str | None = Field(default=None, repr=False)
    read_token: str | None = Field(default=None, repr=False)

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
