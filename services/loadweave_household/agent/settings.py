"""How a gateway or an agent is set up."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from loadweave.errors import InputError
from loadweave.horizon import ZoneName
from loadweave.link import Endpoint
from loadweave.model import Model
from loadweave_household.agent.measurements import MAX_AGE_MINUTES
from loadweave_household.household import Household

_THIS_MACHINE = {"localhost", "127.0.0.1", "::1"}


class GatewaySettings(Model):
    name: str | None = None
    """The name that it is enrolled under: its MQTT client id, and by default its username."""
    broker: str | None = None
    broker_username: str | None = None
    broker_password: SecretStr | None = None
    broker_password_file: Path | None = None
    broker_ca_file: Path | None = None
    state_dir: Path | None = None
    plans_out: Path | None = None
    health_file: Path | None = None
    local_broker: str | None = None
    """The household's own broker, for what the aggregator must never see."""
    local_broker_username: str | None = None
    local_broker_password: SecretStr | None = None
    local_broker_password_file: Path | None = None
    local_broker_ca_file: Path | None = None
    measurement_max_age_minutes: float = Field(default=MAX_AGE_MINUTES, gt=0, le=1e6)
    report_metered: bool = False
    """Tell the aggregator the grid meter's mean power in each five minutes."""

    @field_validator("*")
    @classmethod
    def _beside_the_settings_file(cls, value: object, info: ValidationInfo) -> object:
        base_dir = (info.context or {}).get("base_dir")
        return base_dir / value.expanduser() if base_dir and isinstance(value, Path) else value

    def endpoint(self) -> Endpoint:
        if self.broker is None:
            raise InputError("no broker is named; give --broker mqtt://HOST:PORT, or set LOADWEAVE_BROKER")
        password = _password(self.broker_password, self.broker_password_file)
        return Endpoint.parse(
            self.broker, username=self.broker_username, password=password, ca_file=self.broker_ca_file
        )

    def local_endpoint(self) -> Endpoint | None:
        if self.local_broker is None:
            return None
        password = _password(self.local_broker_password, self.local_broker_password_file)
        try:
            local = Endpoint.parse(
                self.local_broker,
                username=self.local_broker_username,
                password=password,
                ca_file=self.local_broker_ca_file,
            )
        except InputError as error:
            raise InputError(f"local_{error}") from None
        shared = self.endpoint()
        same_host = local.host == shared.host or {local.host, shared.host} <= _THIS_MACHINE
        if same_host and local.port == shared.port:
            raise InputError(
                f"local_broker: {local} is the aggregator's broker, which must get no device data; "
                "name the household's own"
            )
        return local


class AgentSettings(GatewaySettings):
    """An agent's settings file."""

    format: Literal[1] = 1
    household: Household
    timezone: ZoneName | None = None
    """The home's clock until a commit names one. By default the machine's."""
    home_assistant: bool = False
    """Publish each device's plan and setpoint on the local broker, with Home Assistant's discovery."""
    discovery_prefix: str = Field(default="homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$")


def _password(given: SecretStr | None, file: Path | None) -> str | None:
    if given or file is None:
        return given.get_secret_value() if given else None
    try:
        return file.read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read the password file {file}: {error}") from None
