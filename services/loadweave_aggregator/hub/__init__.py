"""The aggregator's end of the MQTT protocol."""

from loadweave_aggregator.hub.channel import Cancelled, Channel
from loadweave_aggregator.hub.hub import Hub
from loadweave_aggregator.hub.questions import Answers, Confirmations
from loadweave_aggregator.hub.roster import HomeStatus

__all__ = ["Answers", "Cancelled", "Channel", "Confirmations", "HomeStatus", "Hub"]
