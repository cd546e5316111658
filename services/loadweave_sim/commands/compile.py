"""`loadweave compile`: pay for compiling the fast solver now, as an image's build does."""

from argparse import ArgumentParser, Namespace
from time import perf_counter

from loadweave_household.fast.cache import ensure_compiled, kernel_directory


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "LOADWEAVE_CACHE_DIR sets where the kernels are kept."


def run(args: Namespace) -> int:
    started = perf_counter()
    ensure_compiled(lambda notice: print(notice, flush=True))
    print(f"The kernels are ready in {kernel_directory()} after {perf_counter() - started:.1f} s.")
    return 0
