"""`weave`: keep every reply, price the cheapest mix of them, and give each home one."""

from loadweave_aggregator.algorithms.weave.method import Parameters, Weave

__all__ = ["Parameters", "Weave"]
