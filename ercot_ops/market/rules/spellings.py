"""A QSE or Resource in small letters is the one that is registered, never a second."""

from collections.abc import Iterable


class Spellings:
    def __init__(self, registered: Iterable[str]) -> None:
        self._registered = set(registered)
        # Where two differ only in case, each keeps its own spelling, and any other spelling means the first.
        self._by_capitals = {name.upper(): name for name in sorted(self._registered, reverse=True)}

    def of(self, name: str) -> str:
        return name if name in self._registered else self._by_capitals.get(name.upper(), name)

    def admit(self, names: Iterable[str]) -> None:
        """Names that are about to be registered. Of several spellings of one, that in capitals stands."""
        for name in sorted(names):
            self._by_capitals.setdefault(name.upper(), name)
