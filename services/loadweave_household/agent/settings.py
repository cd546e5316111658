"""How a gateway or an agent is set up."""

from pathlib import Path
from typing import Literal

from pydantic import SecretStr, ValidationInfo, field_validator

from loadweave.errors import InputError
from loadweave.horizon import ZoneName
from loadweave.link import Endpoint
from loadweave.model import Model
from loadweave_household.household import Household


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

    @field_validator("*")
    @classmethod
    def _beside_the_settings_file(cls, value: object, info: ValidationInfo) -> object:
        base_dir = (info.context or {}).get("base_dir")
        return base_dir / value.expanduser() if base_dir and isinstance(value, Path) else value

    def endpoint(self) -> Endpoint:
        if self.broker is None:
            raise InputError("no broker is named; give --broker mqtt://HOST:PORT, or set LOADWEAVE_BROKER")
        password = self.broker_password.get_secret_value() if self.broker_password else None
        if password is None and self.broker_password_file:
            try:
                password = self.broker_password_file.read_text(encoding="utf-8-sig").strip()
            except (OSError, UnicodeError) as error:
                raise InputError(
                    f"cannot read the password file {self.broker_password_file}: {error}"
                ) from None
        return Endpoint.parse(
            self.broker, username=self.broker_username, password=password, ca_file=self.broker_ca_file
        )


class AgentSettings(GatewaySettings):
    """An agent's settings file."""

    format: Literal[1] = 1
    household: Household
    timezone: ZoneName | None = None
    """The home's clock until a commit names one. By default the machine's."""
