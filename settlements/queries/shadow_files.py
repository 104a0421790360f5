"""What `ercot-ops shadow` does, for files sent to the server. All of it runs in a capped reader. Nothing is stored."""

import io
from collections.abc import Sequence
from datetime import datetime

import msgspec
from django.core.files import File

from ercot_ops.core import file_kinds
from ercot_ops.core.capped import readers
from ercot_ops.core.capped.caps import PastCap
from ercot_ops.core.capped.messages import Message
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.operations.uploads import require_within_limit
from ercot_ops.core.printable import printable
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.names import some_of
from ercot_ops.core.rules.rulebooks import RTC_2025
from settlements.shadow_files.choice import Choice
from settlements.shadow_files.report import Report

MOST_RESOURCE_DAYS = 100


def settle_files(files: Sequence[File], choice: Choice, now: datetime) -> Report:
    require_within_limit(files)
    names = [printable(str(file.name)) for file in files]
    options = {"parameters": dict(parameters_at(now, RTC_2025)), "most_resource_days": MOST_RESOURCE_DAYS}
    asked = {"names": names, "choice": choice, "options": options}
    try:
        reply = readers.run(_settle_in_reader, Message(asked, [file.open("rb").read() for file in files]))
    except PastCap as refusal:
        raise InvalidInput("file", f"{some_of(names)}: {refusal}.") from refusal
    if reply.values:
        raise InvalidInput(**reply.values)
    return msgspec.json.decode(reply.blobs[0], type=Report)


def _settle_in_reader(given: Message) -> Message:
    """Gives a report as its blob, or a refusal as its values."""
    from settlements.shadow_files import settling, sifting  # these bring in polars

    choice = Choice(*given.values["choice"])
    files = ((name, io.BytesIO(given.blobs.pop(0))) for name in given.values["names"])
    reading, holdings = sifting.read_files(files, file_kinds.layouts(), choice)
    if reading.failures:
        return Message({"field": "file", "message": " ".join(f"{failure}." for failure in reading.failures)})
    try:
        report = settling.report_on(reading, holdings, **given.values["options"])
    except InvalidInput as refusal:
        return Message({"field": refusal.field, "message": refusal.message})
    return Message({}, [msgspec.json.encode(report)])
