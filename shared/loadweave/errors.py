"""The errors that Loadweave reports to its users."""


class LoadweaveError(Exception):
    """A failure whose message is fit to show as it is. The command line exits with 1."""


class InputError(LoadweaveError, ValueError):
    """Bad input. The message says where, what was found and what would do. Exit 2, or HTTP 422."""
