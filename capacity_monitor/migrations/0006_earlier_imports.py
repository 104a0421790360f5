"""Ties each SCED import of release 1.0.0 to its frames, if the counts of rows leave no doubt."""

import struct
from typing import Any

from django.db import migrations
from django.db.models import BinaryField
from django.db.models.functions import Substr

KINDS = ("sced_generation", "sced_load", "sced_storage")
HEADER = struct.Struct("<BBHII")  # the fourth is the count of Resources


def tie(apps: Any, schema_editor: Any) -> None:
    """That release stored a table's frames and then its import, one table at a time, and never deleted either."""
    imports = apps.get_model("core", "Import").objects.filter(kind__in=KINDS)
    frames = apps.get_model("capacity_monitor", "Frame").objects.filter(source="import").order_by("pk")
    headers = iter(frames.values_list("pk", Substr("content", 1, HEADER.size, output_field=BinaryField())))
    file_run = apps.get_model("capacity_monitor", "FileRun")
    ties = []
    for record in imports.order_by("pk"):
        rows_left = record.row_count
        for pk, header in headers:
            ties.append(file_run(frame_id=pk, of_import=record))
            rows_left -= HEADER.unpack(header)[3]
            if rows_left <= 0:
                break
        if rows_left:
            return
    if next(headers, None) is None:
        file_run.objects.bulk_create(ties)
        imports.update(trace="whole")


class Migration(migrations.Migration):
    dependencies = [("capacity_monitor", "0005_withdrawals")]

    operations = [migrations.RunPython(tie, migrations.RunPython.noop)]
