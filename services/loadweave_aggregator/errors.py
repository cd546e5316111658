"""Requests that are well formed but cannot be met. The API gives each its own status."""

from loadweave.errors import LoadweaveError


class NotFoundError(LoadweaveError):
    pass


class ConflictError(LoadweaveError):
    pass


class QueueFullError(LoadweaveError):
    pass
