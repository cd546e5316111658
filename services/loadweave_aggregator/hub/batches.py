"""Replies of one home each, joined into one table so that they are screened together."""

from itertools import chain

from loadweave.messages import Reply

_MOST = 500


class Batch:
    def __init__(self) -> None:
        self.clients: list[str] = []
        self._replies: list[Reply] = []
        self._homes: set[str] = set()
        self._shape: tuple[object, ...] = ()

    def add(self, client: str, reply: Reply) -> bool:
        """False if the reply does not fit those before it, which must be taken first."""
        columns = [getattr(reply, name) is None for name in Reply.columns]
        shape = reply.run, reply.round, reply.own_costs, columns
        is_other = shape != self._shape or reply.homes[0] in self._homes
        if self._replies and (is_other or len(self._replies) == _MOST):
            return False
        self._shape = shape
        self._homes.add(reply.homes[0])
        self.clients.append(client)
        self._replies.append(reply)
        return True

    def joined(self) -> Reply:
        first = self._replies[0]
        names = [name for name in ("homes", *Reply.columns) if getattr(first, name) is not None]
        table = {
            name: list(chain.from_iterable(getattr(each, name) for each in self._replies)) for name in names
        }
        return first.model_copy(update=table)
