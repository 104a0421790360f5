"""What must hold after every step. Each reads the API and compares it with the model."""

import re
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from functools import cached_property
from random import Random

import pytest

from tests.soak.fleet import HOUR, NODAL, OUTPUT_SCHEDULE_MW, QSES, UNITS, ZONAL, day_of, hour_of
from tests.soak.model_sce import Sce
from tests.soak.people import holder_of
from tests.soak.world import HISTORY_KEPT

MINUTE = timedelta(minutes=1)
LONGEST_SCORING = timedelta(hours=4)  # a load has three hours to come back
instant_of = datetime.fromisoformat


def as_shown(mw):
    return pytest.approx(mw, abs=0.051)


def by_holder(spans):
    totals = defaultdict(float)
    for span in spans:
        totals[holder_of(span)] += span["mw"]
    return {holder: round(mw, 1) for holder, mw in totals.items()}


class Screens:
    """What the API shows at one step, each part read once."""

    def __init__(self, world):
        self.world = world

    @cached_property
    def monitor(self):
        return self.world.get("monitor/")

    @cached_property
    def rrs(self):
        return self.world.get("rrs/checks/") if self.world.rulebook == NODAL else None

    @cached_property
    def loads(self):
        return self.world.get("rrs/load-checks/")

    @cached_property
    def out(self):
        spans = self.world.rows("deployments/", start=(self.world.now - MINUTE).isoformat())
        return by_holder(span for span in spans if span["is_out"])


def nothing_is_out_beyond_a_responsibility(world, screens):
    ledger = world.ledger
    for holder, mw in screens.out.items():
        if mw <= ledger.commitment(holder):
            continue
        assert ledger.is_eea or ledger.is_beyond_cop_for_now(holder), (holder, mw, ledger.commitment(holder))
        world.met["kept by an EEA" if ledger.is_eea else "deployed beyond the COP"] += 1


def the_desk_shows_what_is_out(world, screens):
    standing = world.ledger.standing()
    assert screens.out == standing
    from_loads = [mw for holder, mw in standing.items() if holder.resource and holder.service == "rrs"]
    assert screens.loads["outstanding_mw"] == as_shown(sum(from_loads))
    non_spin = {row["resource"]: row["deployed_mw"] for row in world.rows("non-spin/resources/") if row["deployed_mw"]}
    assert non_spin == {holder.resource: mw for holder, mw in standing.items() if holder.service == "non_spin"}
    if screens.rrs:
        assert screens.rrs["recall"]["outstanding_mw"] == as_shown(sum(map(world.ledger.released_to, QSES)))
        assert screens.rrs["release"]["available_mw"] == as_shown(sum(map(world.ledger.available_rrs, QSES)))


def the_monitor_shows_what_is_believed(world, screens):
    monitor, shown = world.monitor, screens.monitor
    assert shown["prc_mw"] == as_shown(monitor.prc())
    assert shown["spinning_reserve_mw"] == as_shown(monitor.spinning_reserve())
    assert shown["margin_mw"] == as_shown(monitor.margin())
    assert shown["suspect_count"] == len(monitor.suspects())
    assert shown["quality"] == monitor.quality(world.now)
    world.met[f"{shown['quality']} snapshot"] += 1


def no_resource_adds_more_prc_than_it_can_give(world, screens):
    if not world.has_worker:
        return  # the snapshot is the one that was last checked
    added = Counter()
    for term, mw in screens.monitor["prc_terms"].items():
        for row in world.rows(f"monitor/figures/{term}/") if mw else []:
            added[row["resource"]] += row["mw"]
    for name in UNITS:
        assert added[name] <= world.monitor.room(name) + 0.051, name
        assert added[name] == as_shown(world.monitor.prc_of(name)), name


def no_passing_check_rests_on_a_suspect_value(world, screens):
    monitor, checks = world.monitor, list(screens.loads["checks"])
    if screens.rrs:
        checks += [check for basis in screens.rrs["release"]["bases"] for check in basis["checks"]]
        checks += [*screens.rrs["recall"]["checks"], screens.rrs["frequency"]]
    believed = {"prc": monitor.prc(), "margin": monitor.margin(), "spinning": monitor.spinning_reserve()}
    for check in checks:
        if check["state"] != "pass":
            continue
        figure = check["name"].split("_")[0]
        if figure == "frequency":
            assert monitor.frequency(world.now), check
        if figure in believed:
            assert monitor.quality(world.now) == "good", check
            assert check["value"] == as_shown(believed[figure]), check
            if monitor.suspects():
                world.met["check passed beside a suspect row"] += 1


def an_output_schedule_is_raised_only_by_what_is_out(world, screens):
    if not world.has_worker or world.has_fresh_fall:
        return  # an end that is not yet recorded has taken nothing back
    out_mw = world.ledger.out_on("COGEN")
    for row in world.rows("output-schedules/", day=day_of(world.now), days=2):
        # The last point of an hour that is not over is either in force or still to come.
        if hour_of(world.now) <= instant_of(row["interval_start"]):
            raised_mw = row["points"][-1]["mw"] - OUTPUT_SCHEDULE_MW
            assert 0 <= raised_mw <= out_mw, row
            if raised_mw:
                world.met["raised Output Schedule"] += 1


EVERY_STEP = [
    nothing_is_out_beyond_a_responsibility,
    the_desk_shows_what_is_out,
    the_monitor_shows_what_is_believed,
    no_resource_adds_more_prc_than_it_can_give,
    no_passing_check_rests_on_a_suspect_value,
    an_output_schedule_is_raised_only_by_what_is_out,
]


class Records:
    """Invariants on what is kept. After a step they read what is recent, and at the end the whole week."""

    def __init__(self, world):
        self.world = world
        self.shown = {}
        self.checked_until = world.start
        self.first_zonal_hour = hour_of(world.start) + HOUR  # the section was turned on within the hour before
        self.sce_checked_until = self.first_zonal_hour

    def check(self, screens):
        world = self.world
        self.shown[world.now] = (screens.monitor, screens.rrs)
        self.replay_equals_what_was_shown(world.random.choice(list(self.shown)))
        if world.has_worker and not world.has_fresh_fall:
            self.each_qse_is_told_its_level(self.checked_until)
            self.scores_are_of_what_was_out(self.checked_until)
            self.sce_takes_out_what_was_out(ZONAL, self._minutes_since(self.sce_checked_until))
            self.sce_checked_until = max(self.sce_checked_until, hour_of(world.now - MINUTE))
            self.checked_until = world.now

    def check_the_whole_week(self):
        start = self.world.start
        self.each_qse_is_told_its_level(start)
        self.scores_are_of_what_was_out(start)
        self.sce_takes_out_what_was_out(ZONAL, self._minutes_since(self.first_zonal_hour))
        for qse in self.world.portfolios:
            self.sce_takes_out_what_was_out(qse, self._some_minutes_of(qse))
        self.spans_tell_the_whole_story()
        self.only_real_relay_trips_are_recorded()
        for change in self.world.ledger.changes:
            if change.why == "commitment":
                self.world.met["partial fall" if change.level_mw else "end by commitment"] += 1

    def replay_equals_what_was_shown(self, instant):
        world, (monitor, rrs) = self.world, self.shown[instant]
        if instant < world.now - HISTORY_KEPT + 5 * MINUTE:
            if not self._outlives_thinning(monitor):
                return
            world.met["replay of thinned history"] += 1
        assert world.get("monitor/", at=instant.isoformat()) == monitor, instant
        if rrs:
            assert world.get("rrs/checks/", at=instant.isoformat()) == rrs, instant

    def _outlives_thinning(self, monitor):
        """The first snapshot of each five minutes is kept."""

        def period(document):
            return instant_of(document["computed_at"]).timestamp() // 300

        earlier = [each for each, _ in self.shown.values() if each["sequence"] < monitor["sequence"]]
        return period(monitor) not in map(period, earlier)

    def each_qse_is_told_its_level(self, since):
        world, levels = self.world, self.world.levels
        told_of_ends = []
        for instruction in world.rows("instructions/", start=since.isoformat()):
            if instruction["action"] in ("test", "balance"):
                continue
            level_mw = float(re.search(r"DEPLOY_MW: ([-\d.]+)", instruction["alert"])[1])
            begins_at = instant_of(instruction["begins_at"])
            if instruction["id"] in levels:
                assert level_mw == levels[instruction["id"]], instruction
            elif begins_at >= since:
                assert instruction["action"] == "recall", instruction
                told_of_ends.append((begins_at, holder_of(instruction), instruction["mw"], level_mw))
        ends = [change for change in world.ledger.changes if change.why == "commitment" and change.at >= since]
        assert Counter(told_of_ends) == Counter((end.at, end.holder, -end.mw, end.level_mw) for end in ends)

    def scores_are_of_what_was_out(self, since):
        world = self.world
        events = world.rows("events/", start=since.isoformat())
        scored = {event["instruction"]: event for event in events if event["kind"] in ("rrs", "non_spin")}
        deployments = [change for change in world.ledger.changes if change.why == "deploy"]
        for number, change in zip(world.deployment_ids, deployments, strict=True):
            if change.at < since:
                continue
            event = scored[number]
            assert (event["qse"], event["resource"]) == change.holder[:2], event
            assert event["mw"] == change.level_mw, (event, change)
            ends = [each.at for each in world.ledger.changes if each.holder == change.holder and not each.level_mw]
            if any(change.at < end < world.now - LONGEST_SCORING for end in ends):
                assert event["result"] != "pending", event
                world.met[f"{event['result']} event"] += 1

    def _minutes_since(self, since):
        """Of the hours that are over."""
        return [since + count * MINUTE for count in range((hour_of(self.world.now - MINUTE) - since) // MINUTE)]

    def _some_minutes_of(self, qse):
        """All would take too long. These are some at random, and one in each ramp of a test or of Balancing Energy."""
        world, minutes = self.world, self._minutes_since(self.first_zonal_hour)
        instants = [instant for instant, frequency_hz in world.frequencies if frequency_hz != 60]
        instants += [start for start, _ in world.balancing[qse]]
        instants += [start + 7 * MINUTE for test in world.tests[qse] for start in (test.start, test.end)]
        chosen = {instant.replace(second=0) for instant in instants}.intersection(minutes)
        return sorted(chosen.union(Random(0).sample(minutes, 200)))

    def sce_takes_out_what_was_out(self, qse, minutes):
        if not minutes:
            return
        world, sce, shown = self.world, Sce(self.world, qse), {}
        for day in sorted({day_of(minute) for minute in minutes}):
            rows = world.rows(f"zonal/sce/{qse}/", day=day, minutes=1)
            shown |= {instant_of(row["interval_start"]): row["sce_mw"] for row in rows}
        for minute in minutes:
            expected_mw = sce.of_minute(minute)
            if expected_mw is None:
                assert shown.get(minute) is None, f"SCE at {minute} cannot be known"
                continue
            if minute == hour_of(minute) and minute not in shown:
                continue  # a sample may reach a minute into an hour that has none, and such an hour is not measured
            assert shown.get(minute) == as_shown(expected_mw), (qse, minute)
            world.met["SCE minute"] += 1
            world.met.update(f"SCE minute with {term}" for term in sce.terms_at(minute + MINUTE / 2))

    def spans_tell_the_whole_story(self):
        world = self.world
        spans = world.rows("deployments/", start=world.start.isoformat())
        turns = [hour_of(world.start) + count * HOUR for count in range(1, (world.now - world.start) // HOUR)]
        for instant in [*self.shown, *turns]:
            begun = [span for span in spans if instant_of(span["start"]) <= instant]
            out = by_holder(span for span in begun if not span["end"] or instant < instant_of(span["end"]))
            assert out == world.ledger.standing_at(instant), instant

    def only_real_relay_trips_are_recorded(self):
        for trip in self.world.rows("rrs/relay-trips/"):
            assert (trip["resource"], instant_of(trip["tripped_at"])) in self.world.relay_trips, trip
            self.world.met["recorded relay trip"] += 1
