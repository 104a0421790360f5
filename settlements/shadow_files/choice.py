from typing import NamedTuple


class Choice(NamedTuple):
    """Whom to settle. With neither a Resource nor a QSE, it is everyone in the files."""

    resource: str | None = None
    qse: str | None = None
    settlement_point: str | None = None  # whose real-time prices stand in for those of each Resource's own

    def __str__(self) -> str:
        return " of ".join(filter(None, [self.resource, self.qse])) or "every Resource in the files"
