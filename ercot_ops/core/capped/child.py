"""A reader: does one job after another for the process that started it. It never opens the database."""

import os
import socket
import sys
import traceback
from importlib import import_module
from pkgutil import resolve_name

import django

from ercot_ops.core.capped.caps import OUT_OF_MEMORY, become_expendable
from ercot_ops.core.capped.messages import Message, receive, send
from ercot_ops.core.tables.layout import UnreadableFile


def main() -> None:
    become_expendable(lifeline=sys.stdin.fileno())
    django.setup()  # the apps register the kinds of file
    import_module("ercot_ops.core.tables.reader")  # brings in polars before a job waits for it
    stream = socket.socket(fileno=int(sys.argv[1])).makefile("rwb")
    try:
        send(stream, Message({}))  # says that it has started
        while True:
            send(stream, _answer(receive(stream)))
    except (EOFError, ConnectionError):
        pass
    except MemoryError:
        os._exit(OUT_OF_MEMORY)


def _answer(request: Message) -> Message:
    try:
        result = resolve_name(request.values["job"])(Message(request.values["given"], request.blobs))
    except UnreadableFile as error:
        return Message({"refusal": str(error)})
    except MemoryError:
        raise
    except BaseException:  # a panic in Rust is not an Exception
        return Message({"fault": traceback.format_exc()})
    return Message({"result": result.values}, result.blobs)


if __name__ == "__main__":
    main()
