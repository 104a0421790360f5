from collections.abc import Iterator
from datetime import datetime

import msgspec
import numpy as np
from django.db import connection

from capacity_monitor.operations import late_rows
from capacity_monitor.operations.believing import judge_rows
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.registry import active_registry
from capacity_monitor.rules import frames, groups
from capacity_monitor.rules.belief import trains
from capacity_monitor.rules.belief.suspicion import REASON, flag_for
from capacity_monitor.rules.belief.system import believable_points
from capacity_monitor.rules.decoding import Post, decode_post
from capacity_monitor.rules.doubts import doubts
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.fleet import Fleet, newest
from capacity_monitor.rules.intake import Clock, Registry, admit
from capacity_monitor.rules.messages import RowNote, TelemetryReceipt
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.system import SystemPoints
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import rules_at
from ercot_ops.core.roles import Role

# Written out, because building a query costs the ORM more than running it.
_STORE = (
    "INSERT INTO capacity_monitor_frame "
    "(source, rulebook, is_merged, is_archived, measured_at, received_at, content, suspect, system) "
    "VALUES ('live', '', FALSE, FALSE, %s, %s, %s, %s, %s)"
)


def receive_telemetry(*, by: User, body: bytes, now: datetime) -> TelemetryReceipt:
    """Store a post's good rows as one frame, for the next refresh to merge. Suspect rows are kept apart in it."""
    post, registry = decode_post(body), active_registry(now)
    rulebook, parameters = rules_at(now)
    clock = Clock(now, parameters["future_tolerance_seconds"])
    fleet, rejected = admit(
        post.rows,
        measured_at=post.measured_at,
        registry=registry,
        rulebook=rulebook,
        clock=clock,
        only_qse_id=by.qse_id,
    )
    if by.qse_id:
        fleet, too_late = late_rows.screen(fleet, by.qse_id, registry, now, parameters)
        rejected += too_late
    time_objection = clock.objection(post.measured_at)
    objection = "Only a feed may send the system points." if by.role != Role.FEED else time_objection
    if post.system is not None and objection:
        post.system = None
        rejected.append(RowNote("system", objection))
    system_flags = _judge_system(post)
    believed, suspect = judge_rows(fleet, registry, rulebook, parameters)
    if len(fleet) or post.system is not None:
        _store(
            believed, suspect, post.system, measured_at=now if time_objection else min(post.measured_at, now), now=now
        )
    flags = _flags(Scan(believed, parameters, EDITIONS[rulebook.name], suspect), registry)
    flagged = [RowNote(registry.names[pk], message) for pk, message in flags]
    return TelemetryReceipt(len(fleet), [*post.rejected, *rejected], [*flagged, *system_flags])


def _store(
    believed: Fleet, suspect: Fleet, system: SystemPoints | None, *, measured_at: datetime, now: datetime
) -> None:
    times = map(connection.ops.adapt_datetimefield_value, (measured_at, now))
    content = frames.encode(frames.pack(believed))
    suspect_content = frames.encode(frames.pack(suspect)) if len(suspect) else None
    system_json = None if system is None else msgspec.json.encode(system).decode()
    with connection.cursor() as cursor:
        cursor.execute(_STORE, [*times, content, suspect_content, system_json])


def _judge_system(post: Post) -> list[RowNote]:
    if post.system is None:
        return []
    post.system, suspect = believable_points(post.system)
    return [RowNote("system", flag_for(f"{point}: {why}")) for point, why in suspect.items()]


def _flags(scan: Scan, registry: Registry) -> Iterator[tuple[int, str]]:
    for pk, extra in zip(scan.suspect.ids.tolist(), scan.suspect.extras, strict=True):
        yield pk, flag_for(extra[REASON])
    for pk, messages in doubts(scan).items():
        yield from ((pk, message) for message in messages)
    for pk in sorted(_sharing_a_train(scan.fleet, registry.trains)):
        yield pk, trains.TWO_ON_LINE


def _sharing_a_train(fleet: Fleet, by_id: trains.Trains) -> set[int]:
    """The configurations in a post that are on-line beside another, in this post or in the last snapshot."""
    if not by_id:
        return set()
    latest = fleet.where(newest(fleet.ids, fleet.measured_ms))
    running = {by_id[pk] for pk in latest.ids[groups.on_line_generation(latest)].tolist() if pk in by_id}
    sent = set(latest.ids.tolist())
    absent = [pk for pk, train in by_id.items() if train in running and pk not in sent]
    snapshot = snapshots.latest_live() if absent else None
    if snapshot:
        known = snapshots.scan_of(snapshot).fleet
        others = known.where(np.isin(known.ids, absent))
        latest = frames.unpack(frames.joined([frames.pack(latest), frames.pack(others)]))
    return trains.on_line_together(latest, by_id) & sent
