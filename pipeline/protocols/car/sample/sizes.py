"""How many field managers a verifier must check under CAR (§8.2). A farm is a field manager."""

from math import isqrt


def sample_sizes(managers: int) -> tuple[int, int]:
    """The least site visits and desktop checks, each rounded up."""
    root = isqrt(managers - 1) + 1
    site = -(-root // 2)
    # Desktop checks follow §8.2.1, which wants twice as many as §8.2. Together they must reach 2.5%.
    return site, max(root, -(-managers // 40) - site)
