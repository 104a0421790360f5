"""Of a combined-cycle train only one configuration counts: the last to come on-line. Protocols 6.5.5.2(8)."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.belief.changes import Timeline
from capacity_monitor.rules.fleet import Fleet

TWO_ON_LINE = "Two configurations of its train are on-line, and only the last to come on-line counts"

Trains = Mapping[int, str]  # by Resource id, for the configurations that belong to one


def displaced_after(timeline: Timeline, trains: Trains, *, displaced: Collection[int], lifetime_ms: int) -> set[int]:
    """The ids of the configurations that show on-line and do not count, given those that did not before."""
    rows, is_on_line = timeline.rows, groups.on_line_generation(timeline.rows)
    on_line: defaultdict[str, dict[int, int]] = defaultdict(dict)  # by train and id, when it last said so
    reports: defaultdict[tuple[int, str], dict[int, bool]] = defaultdict(dict)  # by instant and train
    for place in np.flatnonzero(np.isin(rows.ids, list(trains))).tolist():
        pk, at = int(rows.ids[place]), int(rows.measured_ms[place])
        if timeline.is_new[place]:
            reports[at, trains[pk]][pk] = bool(is_on_line[place])
        elif is_on_line[place]:
            on_line[trains[pk]][pk] = at
    counting = {train: max(shown.keys() - displaced, default=None) for train, shown in on_line.items()}

    for (at, train), reported in sorted(reports.items()):
        shown, running = on_line[train], [pk for pk, is_on in reported.items() if is_on]
        started = [pk for pk in running if pk not in shown]
        for pk in reported:
            shown.pop(pk, None)
        shown |= dict.fromkeys(running, at)
        # Some QSEs report only the configuration in use, so one that has fallen silent gives way.
        last_heard = shown.get(counting.get(train) or 0)
        if started:
            counting[train] = started[-1]
        elif running and (last_heard is None or at - last_heard > lifetime_ms):
            counting[train] = running[-1]
    return {pk for train, shown in on_line.items() for pk in shown if pk != counting.get(train)}


def on_line_together(fleet: Fleet, trains: Trains) -> set[int]:
    """The ids of the configurations that show on-line beside another of their train."""
    by_train = defaultdict(set)
    for pk in fleet.ids[groups.on_line_generation(fleet)].tolist():
        if pk in trains:
            by_train[trains[pk]].add(pk)
    return {pk for running in by_train.values() if len(running) > 1 for pk in running}
