"""Lets runs and networks in, once they fit the homes that are enrolled."""

from loadweave.errors import InputError
from loadweave.network import Network, StoredNetwork
from loadweave.problem import RunRequest
from loadweave.rest import NetworkInfo, RunInfo
from loadweave_aggregator.errors import NotFoundError
from loadweave_aggregator.register import Register
from loadweave_aggregator.store.networks import Networks, Version
from loadweave_aggregator.store.runs import Runs


class Admission:
    def __init__(self, runs: Runs, networks: Networks, register: Register, max_queue: int) -> None:
        self._runs, self._networks, self._register, self._max_queue = runs, networks, register, max_queue

    def submit(self, request: RunRequest, key: str | None) -> RunInfo:
        """A run keeps the version of a stored network that is the latest now.

        That may name homes that have left since it was stored, which must not stop the others' plans.
        """
        number = None
        if key and self._runs.with_key(key):
            pass  # It was let in then, whatever has changed since.
        elif isinstance(request.network, StoredNetwork):
            number, _, network = self.stored(request.network)
            self._register.refresh()
            network.check_connected(self._register.owners)
            network.on(request.horizon)
            request.on_network(network)
        elif request.network:
            self._check(request.network)
        return self._runs.submit(request, key, self._max_queue, number)

    def store(self, name: str, network: Network) -> NetworkInfo:
        network.check_suits_any_horizon()
        self._check(network)
        return self._networks.put(name, network)

    def stored(self, wanted: StoredNetwork) -> Version:
        try:
            return self._networks.get(wanted)
        except NotFoundError as error:
            raise InputError(f"network: {error}; store it with PUT /v1/networks/{wanted.name}") from None

    def _check(self, network: Network) -> None:
        self._register.refresh()
        network.check_known(self._register.owners, "enrolled")
        network.check_connected(self._register.owners)
        network.check_grid()
