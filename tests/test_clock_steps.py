"""NTP sets a fast clock back."""

import subprocess
import sys

from django.utils import timezone

from deployments.models import RegulationInterval
from ercot_ops.core.tasks import tend
from tests.journeys.processes import environment

# In a process of its own, because importing beat's application replaces the logging and the current Celery app.
BEAT = """
import time, time_machine
from celery.beat import Scheduler
from ercot_ops.beat import app

sent, scheduler = [], Scheduler(app)
scheduler.apply_entry = lambda entry, producer: sent.append(entry.task)
scheduler.tick()
with time_machine.travel(time.time() - 3600):
    while "deployments.tasks.regulate" not in sent:
        wait = scheduler.tick()
        assert wait <= 2, wait
        time.sleep(max(wait, 0))
print(sent.count("deployments.tasks.regulate"), sent.count("settlements.tasks.thin_history"))
"""


def test_beat_keeps_its_pace(tmp_path):
    given = environment(tmp_path, REDIS_URL="memory://")
    done = subprocess.run([sys.executable, "-c", BEAT], env=given, capture_output=True, text=True, timeout=120)
    assert done.stdout == "1 0\n", done.stderr


def test_a_worker_that_died_before_the_step_is_missed_in_the_usual_time(cast, clock):
    cast.watch()
    for seconds, is_raised in ((-3600, False), (20, False), (1, True)):
        clock.shift(seconds)
        assert ("worker_dead" in cast.alarms()) == is_raised


def test_a_jobs_worker_that_died_before_the_step_is_missed_in_the_usual_time(cast, clock):
    tend()
    for seconds, is_raised in ((-3600, False), (121, False), (60, True)):
        clock.shift(seconds)
        cast.watch()
        assert ("jobs_stopped" in cast.alarms()) == is_raised


def test_an_alarms_delay_is_not_lengthened_by_the_step(room, cast, clock):
    room.send()
    room.after(4, G1={"hsl_mw": 32767})
    for seconds, is_raised in ((-3600, False), (29, False), (1, True)):
        clock.shift(seconds)
        cast.watch()
        assert ("telemetry_suspect" in cast.alarms()) == is_raised


def test_regulation_goes_on_and_each_interval_is_stored_whole(room, cast, clock):
    def signal():
        return cast.operator.get("regulation/signal/").json()["signal_mw"]

    start = timezone.now()
    room.system["reg_up_deployed_mw"] = 12
    for seconds in (0, 10, 10):
        room.both_units(seconds, status="ONREG", reg_up_mw=250)
    clock.shift(-120)
    assert signal() is None  # no cycle has run since, so its age is not known
    room.send()
    assert signal() == 12
    for _ in range(41):
        room.after(10)
    assert [row.seconds for row in RegulationInterval.objects.filter(interval_start=start)] == [300, 300]
