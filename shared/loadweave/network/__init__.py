"""The network that homes are connected to: groups with limits, and an AC grid. See docs/network.md."""

from loadweave.network.formats import (
    Connection,
    Grid,
    Group,
    Network,
    NetworkChoice,
    NetworkName,
    StoredNetwork,
)

__all__ = ["Connection", "Grid", "Group", "Network", "NetworkChoice", "NetworkName", "StoredNetwork"]
