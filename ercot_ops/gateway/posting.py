"""Posts the outbox to `telemetry/`, and logs what the server says of each row."""

import ssl

import httpx
import msgspec

from ercot_ops import __version__
from ercot_ops.gateway.changes import State, explained, log
from ercot_ops.gateway.outbox import Outbox, Post

TIMEOUT_SECONDS = 10


class _Note(msgspec.Struct):
    resource: str | None
    message: str


class _Receipt(msgspec.Struct):
    accepted: int
    rejected: list[_Note] = []
    flagged: list[_Note] = []


class _Problem(msgspec.Struct):
    detail: str


def client_for(server: str, token: str) -> httpx.AsyncClient:
    return httpx.AsyncClient(
        base_url=f"{server}/api/v1/",
        headers={
            "Authorization": f"Bearer {token}",
            "Content-Type": "application/json",
            "User-Agent": f"ercot-ops-gateway/{__version__}",
        },
        timeout=TIMEOUT_SECONDS,
        verify=ssl.create_default_context(),  # the system's authorities, where a plant keeps its own
        trust_env=False,
    )


class Poster:
    def __init__(self, client: httpx.AsyncClient, outbox: Outbox) -> None:
        self._client, self._outbox = client, outbox
        self._server = State("server", is_start_logged=True)
        self._verdicts: dict[str, State] = {}
        # After a failure posts start small, so that a proxy's size limit never keeps the newest rows back.
        self._most_polls = 1
        self._is_behind = False

    async def drain(self) -> bool:
        """False if rows are left because a post failed."""
        while self._outbox.rows:
            post = self._outbox.next_post(self._most_polls)
            receipt = await self._send(post)
            if receipt is None:
                self._most_polls, self._is_behind = 1, True
                return False
            self._most_polls = 2 * len(post.numbers)
            self._server.normal(f"it is taking posts; rows queued: {self._outbox.rows}")
            self._outbox.delivered(post.numbers)
            self._log_verdicts(post, receipt)
        if self._is_behind:
            self._is_behind = False
            log.info("server: it has caught up, and the queue is empty")
        return True

    async def _send(self, post: Post) -> _Receipt | None:
        try:
            reply = await self._client.post("telemetry/", content=post.body)
        except (httpx.HTTPError, OSError) as error:
            self._server.trouble(f"it cannot be reached, so rows are queued: {explained(error)}", kind="away")
            return None
        try:
            if reply.status_code == httpx.codes.ACCEPTED:
                return msgspec.json.decode(reply.content, type=_Receipt)
            detail = msgspec.json.decode(reply.content, type=_Problem).detail[:300]
        except (msgspec.MsgspecError, UnicodeError):
            detail = "The reply is not from the API of ercot-ops."
        answer = f"{reply.status_code} {reply.reason_phrase}"
        self._server.trouble(f"it answers {answer}, so rows are queued. {detail}", kind=answer)
        return None

    def _log_verdicts(self, post: Post, receipt: _Receipt) -> None:
        said: dict[str, dict[str, None]] = {}  # each name's messages, in order and without repeats
        for verdict, notes in (("rejected", receipt.rejected), ("flagged", receipt.flagged)):
            for note in notes:
                said.setdefault(note.resource or "a row", {})[f"{verdict} by the server: {note.message}"] = None
        for name, messages in said.items():
            self._verdicts.setdefault(name, State(name)).trouble("; ".join(list(messages)[:3]))
        for name in (post.names & self._verdicts.keys()) - said.keys():
            self._verdicts.pop(name).normal("the server takes its row with no remark again")
