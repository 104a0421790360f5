"""What is particular to withdrawing hourly rows."""

import math
from datetime import datetime

import pytest
from django.utils import timezone

from ercot_ops.core import transactions
from ercot_ops.core.models import Import, Withdrawal
from ercot_ops.core.operations import imports, withdrawals
from ercot_ops.market import datasets
from ercot_ops.market.operations import storing
from ercot_ops.market.queries.plans import plans_for
from tests.cast import GENERATOR, Cast
from tests.control_room import PEAKER
from tests.core.importable import Cops, Prices, load, withdraw
from tests.market.rows import DAY, HOUR, award, cop, fill_every_dataset, stored
from tests.market.test_staging import Killed, cop_file, elsewhere, everything, hsls

AWARDS_AND_PRICES = """\
Delivery Date,Hour Ending,QSE,Resource Name,Resource Type,RRS Awarded,RRS MCPC
08/12/2026,20,QALPHA,G1,CCGT90,70,9
08/12/2026,20,QNEW,NEW_GT1,SCGT90,5,9
"""


def test_a_report_that_fed_two_datasets_leaves_both_and_what_it_registered_stays(cast):
    stored(cast.analyst, "awards", award())
    assert len(withdraw(cast, load(cast, AWARDS_AND_PRICES))) == 2
    assert [(row["resource"], row["mw"]) for row in cast.admin.results("awards/")] == [("G1", 60)]
    assert cast.admin.results("mcpcs/") == []
    assert cast.admin.get("resources/NEW_GT1/").json()["qse"] == "QNEW"


def test_history_keeps_every_version_and_says_which_was_late(cast, clock):
    running = "2026-08-12T21:00:00Z"
    stored(cast.qse, "cops", cop(interval_start=running, rrs_mw=10))
    pk = load(cast, Cops().file({-3: 400}))
    clock.shift(60)
    withdraw(cast, pk)
    versions = cast.qse.results("cops/", with_superseded=True)
    assert [(row["hsl_mw"], row["in_operating_period"]) for row in versions] == [(500, True), (400, False), (500, True)]
    assert [row["superseded_by"] for row in versions] == [None, versions[0]["submission"], versions[1]["submission"]]
    plans = plans_for(datetime.fromisoformat(running))
    assert [plan.mw["rrs"] for plan in plans if plan.was_current_at(timezone.now())] == [10]


def test_every_dataset_is_put_back_as_it_was(cast):
    fill_every_dataset(cast)
    for dataset in datasets.ALL:
        if dataset is datasets.REDUCTIONS or not dataset.rows.exists():
            continue

        def exported(day, slug=dataset.slug):
            return cast.analyst.get(f"{slug}/export/", day=day).text

        before = exported(DAY), exported("2026-08-20")
        moved = before[0].replace("08/12/2026", "08/20/2026")
        pk = load(cast, moved)
        assert exported("2026-08-20") == moved != before[0], dataset.slug
        withdraw(cast, pk)
        assert (exported(DAY), exported("2026-08-20")) == before, dataset.slug


def test_a_stored_run_stays_and_the_next_settles_on_what_was_put_back(cast):
    stored(cast.analyst, "awards", award())
    stored(cast.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QBRAVO", "share": 1})
    _, pk = (load(cast, Prices().file({0: value})) for value in (2, 1000))

    def paid(version):
        return [line["amount"] for line in cast.qse.results("statements/lines/", day=DAY, version=version)]

    first = stored(cast.analyst, "settlement-runs", {"day": DAY})["version"]
    withdraw(cast, pk)
    second = stored(cast.analyst, "settlement-runs", {"day": DAY})["version"]
    assert (paid(first), paid(second)) == (["-60000.00"], ["-120.00"])


def test_a_recall_lowers_a_raised_output_schedule_that_was_put_back(cast):
    row = {"interval_start": "2026-08-12T21:00:00Z", "resource": "G1", "points": [{"mw": 200}]}
    stored(cast.qse, "output-schedules", row)
    wrong = cast.analyst.get("output-schedules/export/").text.replace("200", "250")
    cast.send_telemetry([{**GENERATOR, "status": "ONOSREG", "non_spin_mw": 20}])
    stored(cast.operator, "non-spin/deployments", {"resources": ["G1"], "reason": "Low"})
    withdraw(cast, load(cast, wrong))
    stored(cast.operator, "non-spin/recalls", {"resources": ["G1"], "reason": "Over"})
    versions = cast.qse.results("output-schedules/", with_superseded=True)
    assert [row["points"][-1]["mw"] for row in versions] == [200, 220, 250, 220, 200]


def test_a_move_in_two_steps_does_not_count_a_cop_that_was_withdrawn(cast):
    stored(cast.analyst, "awards", award())
    stored(cast.admin, "resources", {"name": "G9", "qse": "QALPHA", "kind": "generation"})
    wrong = cop_file(400, "QALPHA,G9")
    withdraw(cast, load(cast, wrong))
    for step in (cop(rrs_mw=60), cop(rrs_mw=40), cop("L1", status="ONRL", rrs_mw=20)):
        stored(cast.qse, "cops", step)
    assert [move["changes"] for move in cast.operator.results("moves/")] == [{"G1": [60, 40], "L1": [0, 20]}]


def test_what_is_out_falls_when_its_cop_is_withdrawn_even_with_the_worker_down(cast, room, clock):
    header = "Delivery Date,QSE Name,Resource Name,Hour Ending,Status,HSL,LSL,Non-Spin\n"
    pk = load(cast, f"{header}08/12/2026,QBRAVO,PEAKER,17:00,OFFNS,90,20,90\n")
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    room.after(60, PEAKER={"status": "OFF", "non_spin_mw": 0})
    clock.shift(60)
    withdraw(cast, pk)
    clock.shift(300)
    assert [span["end"] for span in cast.operator.results("deployments/")] == ["2026-08-12T21:32:00Z"]


class TestInSteps:
    @pytest.fixture
    def cast(self, committing_db, clock, monkeypatch):
        monkeypatch.setattr(storing, "ROWS_IN_A_STEP", 2)
        monkeypatch.setattr(transactions, "STEP_SECONDS", math.inf)
        cast = Cast()
        load(cast, cop_file(300, "QALPHA,G1"))
        load(cast, cop_file(400))
        return cast

    def withdraw(self, cast, monkeypatch, between):
        """`between` runs before each step's rows, with no transaction open."""
        prepare = storing._values

        def prepare_slowly(batch, entries, submission):
            if submission.source.startswith("Withdrawal"):
                between()
            return prepare(batch, entries, submission)

        monkeypatch.setattr(storing, "_values", prepare_slowly)
        withdrawals.withdraw(Import.objects.latest("pk"), by=cast.users["admin"], now=timezone.now(), reason="Wrong")

    def test_readers_see_nothing_of_it_until_they_see_it_all(self, cast, monkeypatch):
        before, seen = everything(cast), []
        self.withdraw(cast, monkeypatch, lambda: seen.append(elsewhere(lambda: everything(cast))))
        assert seen == [before] * 3
        assert list(hsls(cast).values()) == [300, 300]

    def test_one_that_is_killed_leaves_nothing(self, cast, monkeypatch):
        before, steps_left = everything(cast), [2]

        def die():
            steps_left[0] -= 1
            if steps_left[0] < 0:
                raise Killed

        with pytest.raises(Killed):
            self.withdraw(cast, monkeypatch, die)
        assert everything(cast) == before
        imports.clear_up()
        assert (everything(cast), Withdrawal.objects.count()) == (before, 0)

    @pytest.mark.parametrize("steps_done", [0, 2])
    @pytest.mark.parametrize("hsl_mw", [333, 400], ids=["another value", "the same value"])
    @pytest.mark.parametrize(("sender", "resource"), [("qse", "G1"), ("rival", "G2")], ids=["restored", "removed"])
    def test_a_submission_meanwhile_stands(self, cast, monkeypatch, steps_done, hsl_mw, sender, resource):
        steps = iter(range(99))

        def submit():
            if next(steps) == steps_done:
                elsewhere(lambda: stored(getattr(cast, sender), "cops", cop(resource, hsl_mw=hsl_mw, rrs_mw=10)))

        self.withdraw(cast, monkeypatch, submit)
        after = hsls(cast)
        assert after.pop((resource, HOUR)) == hsl_mw
        assert set(after.values()) == {300}
