"""Logs a change of state once, and not at each poll for as long as it lasts."""

import logging
import re

log = logging.getLogger("ercot_ops.gateway")

_FIGURE = re.compile(r"(?<![\w:.])-?\d[\d,.:T+e-]*")  # but not one within a name, such as G1 or holding:4


class State:
    def __init__(self, subject: str, *, is_start_logged: bool = False) -> None:
        self._subject = subject
        self._kind: str | None = None if is_start_logged else ""

    def trouble(self, message: str, *, kind: str | None = None) -> None:
        """Troubles of one `kind` are one state. By default, so are those that differ only in their figures."""
        self._become(kind or _FIGURE.sub("", message), logging.WARNING, message)

    def normal(self, message: str) -> None:
        self._become("", logging.INFO, message)

    def _become(self, kind: str, level: int, message: str) -> None:
        if kind != self._kind:
            self._kind = kind
            log.log(level, "%s: %s", self._subject, one_line(message))


def one_line(text: str) -> str:
    """A device's or a server's text must not forge a line of the log, or steer a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def explained(error: BaseException) -> str:
    return "no answer in time" if isinstance(error, TimeoutError) else str(error) or type(error).__name__
