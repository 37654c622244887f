"""Words that messages share."""


def counted(count: int, noun: str) -> str:
    """As in `1 claim` and `2,500 claims`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
