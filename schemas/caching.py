"""A cache for work that two threads ask for at the same moment, as shards that start together do."""

import threading
from collections.abc import Callable, Hashable
from functools import cache, wraps
from typing import TypeVar

Result = TypeVar("Result")


def once(function: Callable[..., Result]) -> Callable[..., Result]:
    """Cache a function's results, so that a second thread waits for the first one's and does not repeat its work."""
    cached = cache(function)
    locks: dict[tuple[Hashable, ...], threading.Lock] = {}

    @wraps(function)
    def call(*arguments: Hashable) -> Result:
        with locks.setdefault(arguments, threading.Lock()):
            return cached(*arguments)

    return call
