"""The flags that say where simulations run, and whether they are cached."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from abm_core.lazy import load
from calibration.cli.output import note

_REUSE = "abm_core.user_models.reuse"


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    """Add where simulations run. With no default, they may stand before the command too."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    words = "local processes for your own model (default: every core, where that is safe)"
    add("--workers", metavar="N", help=words)
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to simulate on")
    add_cache_flag(parser)


def add_cache_flag(parser: argparse.ArgumentParser) -> None:
    """Add the way to do without the simulations on disk."""
    words = "neither reuse nor keep a slow model's simulations"
    parser.add_argument("--no-cache", action="store_true", default=argparse.SUPPRESS, help=words)


@contextmanager
def as_flagged(arguments: argparse.Namespace) -> Iterator[None]:
    """Simulate as the flags say, and afterwards tell of what was reused."""
    spread = vars(arguments).get("workers"), vars(arguments).get("scheduler")
    before = _reused()
    with ExitStack() as stack:
        if "no_cache" in arguments:
            name = load("abm_core.user_models.store").SIZE_VARIABLE
            if name in os.environ:
                stack.callback(os.environ.update, {name: os.environ[name]})
            stack.callback(os.environ.pop, name)
            os.environ[name] = "0"
        if spread != (None, None):
            stack.enter_context(load("abm_core.workers").using(*spread))
        yield
    if count := _reused() - before:
        note(f"{count:,} simulation{'s' * (count > 1)} came from the cache (see --no-cache).")


def _reused() -> int:
    return load(_REUSE).Reuse.read if _REUSE in sys.modules else 0
