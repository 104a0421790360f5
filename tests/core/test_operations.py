import json
import logging
from datetime import timedelta

from django.test import Client
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from capacity_monitor.models import FleetState, SampleBlock, Snapshot
from capacity_monitor.operations.trends import roll_up
from capacity_monitor.queries import states
from ercot_ops.celery import app
from ercot_ops.core.logs import JsonFormatter
from ercot_ops.core.tasks import tend
from settlements.operations.retention import thin_history
from settlements.operations.scoring import score_due
from tests.cast import GENERATOR, NOW


def test_metrics_need_staff_and_leave_out_what_is_not_known(cast):
    def samples():
        families = text_string_to_metric_families(cast.analyst.client.get("/metrics").text)
        return {sample.name.removeprefix("ercot_ops_"): sample.value for each in families for sample in each.samples}

    assert (Client().get("/metrics").status_code, cast.qse.client.get("/metrics").status_code) == (401, 403)
    assert "prc_mw" not in samples()
    cast.send_telemetry([GENERATOR])
    assert samples().items() >= {"prc_mw": 90, "data_is_good": 1, "waiting_posts": 0, "redis_is_up": 0}.items()


def test_a_request_is_logged_as_one_line_of_json(db, caplog):
    with caplog.at_level(logging.INFO, "ercot_ops.requests"):
        Client().get("/no%0Athing/?code=secret")
    line = JsonFormatter().format(caplog.records[-1])
    assert (json.loads(line)["status"], "\n" in line, "secret" in line) == (404, False, False)


def test_only_the_live_path_is_on_the_live_queue(settings):
    app.loader.import_default_modules()
    assert app.tasks.keys() >= settings.CELERY_BEAT_SCHEDULE.keys()
    ours = [name for name in app.tasks if not name.startswith("celery.")]
    live = {
        name.rpartition(".")[2] for name in ours if app.amqp.router.route({}, name)["queue"].name == "ercot-ops.live"
    }
    assert live == {"refresh_monitor", "watch_desk", "regulate", "heartbeat"}


def test_old_history_is_thinned_around_what_is_cited(cast, clock, monkeypatch):
    for minute in range(12):
        cast.send_telemetry([{**GENERATOR, "power_mw": 400 + minute}])
        if minute == 7:
            decision = cast.operator.post("rrs/releases/", {"mw": 9, "reason": "a", "override_reason": "b"}).json()
            cast.operator.post("rrs/recalls/", {"mw": 9, "reason": "a", "override_reason": "b"})
        clock.shift(60)
    score_due(now=timezone.now())
    clock.shift(timedelta(days=3))
    cast.send_telemetry([GENERATOR])
    clock.shift(timedelta(days=401))
    for power_mw in (420, 421):
        cast.send_telemetry([{**GENERATOR, "power_mw": power_mw}])
        clock.shift(60)
    week = {"start": NOW.isoformat(), "end": (NOW + timedelta(hours=12)).isoformat()}

    thin_history(now=timezone.now())
    assert Snapshot.objects.count() == 15  # nothing goes before it is rolled up
    roll_up(now=timezone.now())
    score_due(now=timezone.now())
    trend, blocks = cast.operator.get("monitor/trend/", **week).json(), SampleBlock.objects.count()
    for _ in range(2):
        thin_history(now=timezone.now())

    def power_at(**at):
        monkeypatch.setattr(states, "_last", None)  # as after a restart
        return cast.operator.results("telemetry/", **at)[0]["power_mw"]

    found = [power_at(at=(NOW + timedelta(minutes=minute)).isoformat()) for minute in range(12)]
    assert (found, power_at()) == ([400] * 5 + [405] * 2 + [407] * 3 + [410] * 2, 421)
    assert (Snapshot.objects.count(), FleetState.objects.count(), SampleBlock.objects.count()) == (7, 7, blocks - 1)
    assert cast.operator.get("monitor/trend/", **week).json() == trend
    assert cast.browser("operator").get(f"/resources/G1/?snapshot={decision['sequence']}").status_code == 200


def test_a_silent_jobs_worker_raises_an_alarm(cast, clock):
    tend()
    for seconds, is_raised in ((120, False), (1, False), (60, True)):
        clock.shift(seconds)
        cast.watch()
        assert ("jobs_stopped" in cast.alarms()) == is_raised
