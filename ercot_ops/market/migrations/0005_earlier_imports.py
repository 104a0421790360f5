"""Ties each import of release 1.0.0 to its submissions, where the audit trail and the rows leave no doubt."""

import re
from collections.abc import Iterator
from typing import Any

from django.db import migrations
from django.db.models import Count, Max, Min, Q

COUNTS = re.compile(r"[^:]+: (([\d,]+) added, ([\d,]+) changed, [\d,]+ unchanged\.)")


def with_their_entries(apps: Any) -> Iterator[tuple[Any, list[Any]]]:
    """That release audited a table's submissions, and then the table, before it went on to the next."""
    imports = list(apps.get_model("core", "Import").objects.order_by("pk"))
    entries = apps.get_model("core", "AuditEntry").objects.filter(
        Q(action="file.loaded") | Q(action__endswith=".submitted"), actor__in={each.imported_by for each in imports}
    )
    loads = []
    since: list[Any] = []
    for entry in entries.order_by("pk").iterator():
        if entry.action == "file.loaded":
            loads.append((entry, since))
            since = []
        else:
            since.append(entry)
    if len(loads) != len(imports):
        return
    for record, (load, submitted) in zip(imports, loads, strict=True):
        if (load.actor, load.subject) == (record.imported_by, record.name[:300]):
            yield record, [e for e in submitted if (e.actor, e.details["source"][-500:]) == (load.actor, record.name)]


def extents(apps: Any) -> dict[int, list[Any]]:
    """By submission, how many rows it stored and its first and last hour."""
    found = {}
    for model in apps.get_app_config("market").get_models():
        if any(field.name == "superseded_by" for field in model._meta.fields):
            rows = model.objects.values_list("submission").order_by()
            for pk, *extent in rows.annotate(Count("pk"), Min("interval_start"), Max("interval_start")):
                found[pk] = extent
    return found


def tie(apps: Any, schema_editor: Any) -> None:
    candidates = list(with_their_entries(apps))
    stored = extents(apps) if candidates else {}
    for record, entries in candidates:
        notes = [match for note in record.notes if (match := COUNTS.fullmatch(note))]
        counted = [(match[1], sum(int(count.replace(",", "")) for count in match.groups()[1:])) for match in notes]
        ids = [int(entry.subject.removeprefix("submission ")) for entry in entries]
        found = [(entry.details["rows"], stored.get(pk, [0])[0]) for entry, pk in zip(entries, ids, strict=True)]
        if not notes or found != [(words, count) for words, count in counted if count]:
            continue
        for entry, pk in zip(entries, ids, strict=True):
            _, first_hour, last_hour = stored[pk]
            apps.get_model("market", "Claim").objects.create(
                of_import=record,
                kind=entry.action.removesuffix(".submitted"),
                first_hour=first_hour,
                last_hour=last_hour,
                submission_id=pk,
            )
        record.trace = "changes"
        record.save()


class Migration(migrations.Migration):
    dependencies = [("market", "0004_withdrawals")]

    operations = [migrations.RunPython(tie, migrations.RunPython.noop)]
