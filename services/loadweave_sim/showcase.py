"""What the demo and the compose stack both show at first: a generated fleet, and a link to the dashboard."""

from datetime import datetime, timedelta
from urllib.parse import quote

from loadweave.client import Client
from loadweave.network import Network, StoredNetwork
from loadweave.problem import RunRequest
from loadweave_sim.generate import Json, generate

NETWORK = "streets"
"""The name under which the fleet's network is stored."""


def first_day(homes: int) -> Json:
    """A scenario from the next noon, so that the day holds the whole night in which cars charge."""
    noon = (datetime.now() + timedelta(hours=12)).replace(hour=12, minute=0, second=0, microsecond=0)
    day = generate(homes, seed=1, start=noon.astimezone(), mix="present-day", network=True)
    for home in day["households"]:
        if isinstance(hourly_kw := home.get("pv_kw"), list):  # Users go on to plan other horizons.
            home["pv_kw"] = {"daily": hourly_kw[12:] + hourly_kw[:12]}
    return day


def sign_in_link(url: str, token: str) -> str:
    return f"{url}/#token={quote(token, safe='')}"


def store_network(client: Client, request: RunRequest) -> None:
    """Homes that users have enrolled have no place in its grid. With any, only its groups are stored."""
    if isinstance(network := request.network, Network):
        whole = not network.grid or client.households(limit=1).total == len(network.grid.connections)
        client.put_network(NETWORK, network if whole else Network(groups=network.groups))


def on_stored_network(request: RunRequest) -> RunRequest:
    return request.model_copy(update={"network": StoredNetwork(name=NETWORK)}) if request.network else request
