"""Divides whole numbers, such as cents, so that the parts add up."""

from collections.abc import Mapping
from fractions import Fraction
from math import floor
from typing import TypeVar

Key = TypeVar("Key")


def apportion(total: int, weights: Mapping[Key, int] | Mapping[Key, Fraction]) -> dict[Key, int]:
    """Divide a total in proportion, into whole numbers. The largest remainders get what is left over."""
    whole = sum(weights.values())
    if not total:
        return dict.fromkeys(weights, 0)
    exact = {key: Fraction(total * weight, whole) for key, weight in weights.items()}
    parts = {key: floor(value) for key, value in exact.items()}
    for key in sorted(exact, key=lambda key: parts[key] - exact[key])[: total - sum(parts.values())]:
        parts[key] += 1
    return parts


def take_in_turn(total: int, limits: Mapping[Key, int], *preferred: Mapping[Key, int]) -> dict[Key, int]:
    """Take a total off the `limits`: up to each of the `preferred` amounts in turn, and then off all in proportion."""
    taken = dict.fromkeys(limits, 0)
    for most in (*preferred, limits):
        room = {key: max(0, min(limit, most.get(key, 0)) - taken[key]) for key, limit in limits.items()}
        for key, part in apportion(min(total - sum(taken.values()), sum(room.values())), room).items():
            taken[key] += part
    return taken
