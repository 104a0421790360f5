"""Jobs that tests give to a reader."""

import os
import time
from pathlib import Path

from ercot_ops.core.capped.messages import Message

_held = []


def hold(given):
    _held.append(b"x" * given.values.get("megabytes", 0) * 2**20)
    time.sleep(given.values.get("seconds", 0))
    return Message({"process": os.getpid()})


def wait_while_marked(given):
    mark = Path(given.values["mark"])
    mark.touch()
    while mark.exists():
        time.sleep(0.02)
    return Message({"process": os.getpid()})


def end(given):
    os.kill(os.getpid(), given.values["number"])


def run_out_of_memory(given):
    raise MemoryError


def divide_by_zero(given):
    return 1 / 0
