from loadweave_household.fast.cache import ensure_compiled


def pytest_sessionstart(session):
    """Compiling takes longer than a test waits for a process. The compose tests use their images' kernels."""
    if not any("compose" in argument for argument in session.config.args):
        ensure_compiled(print)
