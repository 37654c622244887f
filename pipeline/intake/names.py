"""What the name of a file, folder or sheet says about its rows."""

import re
from collections.abc import Iterable

from pipeline import spellings


class Farms:
    """Finds a farm's identifier in a path, whatever its case and punctuation."""

    def __init__(self, farm_ids: Iterable[str]) -> None:
        self._by_key: dict[str, list[str]] = {}
        for farm_id in farm_ids:
            self._by_key.setdefault(spellings.key(farm_id), []).append(farm_id)

    def named_by(self, path: str) -> str | None:
        """The one farm that the path names."""
        found = set()
        for part in path.split("/"):
            words = spellings.tokens(re.sub(r"(\.[A-Za-z]\w{1,9})+$", "", part))
            runs = (
                "".join(words[start:end]) for start in range(len(words)) for end in range(start + 1, len(words) + 1)
            )
            if keys := [run for run in runs if run in self._by_key]:
                found.update(self._by_key[max(keys, key=len)])
        return found.pop() if len(found) == 1 else None
