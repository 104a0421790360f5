"""Keeps what was done in the week, so that it can be done again from scratch with no mistake in it."""

from contextlib import contextmanager
from functools import partial

from django.utils import timezone

from tests.cast import Api


class Journal:
    def __init__(self):
        self._entries = []
        self._is_open = True

    def do(self, action):
        self.note(action)
        with self.left_out():
            action()

    def note(self, action):
        if self._is_open:
            self._entries.append((timezone.now(), action))

    @contextmanager
    def left_out(self):
        was_open, self._is_open = self._is_open, False
        try:
            yield
        finally:
            self._is_open = was_open

    def forget(self):
        self._entries.clear()

    def replay(self, clock, until):
        with self.left_out():
            for instant, action in self._entries:
                if instant <= until:
                    clock.move_to(instant)
                    action()


class JournalledApi(Api):
    """What is refused is not kept."""

    def __init__(self, user, journal):
        super().__init__(user)
        self._journal = journal

    def send(self, method, route, body=None, **headers):
        reply = super().send(method, route, body, **headers)
        if reply.status_code < 300:
            self._journal.note(partial(self._send_again, method, route, body))
        return reply

    def _send_again(self, method, route, body):
        reply = super().send(method, route, body)
        assert reply.status_code < 300, (route, reply.content)
