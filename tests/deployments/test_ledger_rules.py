from datetime import timedelta
from decimal import Decimal
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deployments.rules import output_schedules
from deployments.rules.ledger import Cause, Ending, Entry, Holder, Ledger, by_qse, total
from ercot_ops.core.rules.names import Service
from settlements.rules.cards import expiry
from tests.cast import NOW

QSE, UNIT = Holder(Service.RRS, 1, None), Holder(Service.NON_SPIN, 1, 7)
_ids = count(1)


def at(minutes):
    """The clock starts at half past."""
    return NOW + timedelta(minutes=minutes)


def entry(what, mw, minute, holder=QSE, *, begins=None, **baseline):
    pk = next(_ids)
    return Entry(holder, what, Decimal(mw), at(minute if begins is None else begins), at(minute), pk, pk, baseline)


def spans(ledger):
    def minute(instant):
        return instant and (instant - NOW) // timedelta(minutes=1)

    return [(span.cause, span.mw, minute(span.start), minute(span.end), span.why_ended) for span in ledger.spans]


def test_a_recall_takes_the_newest_release_first_and_frequency_last():
    moves = [(Cause.MANUAL, 500, 0), (Cause.MANUAL, 200, 1), (Cause.FREQUENCY, 100, 2), (Ending.RECALL, 300, 3)]
    assert spans(Ledger(entry(*move) for move in moves)) == [
        ("manual", 100, 0, 3, "recall"),
        ("manual", 400, 0, None, None),
        ("manual", 200, 1, 3, "recall"),
        ("frequency", 100, 2, None, None),
    ]


@pytest.mark.parametrize(("committed", "out"), [("500.1", 500), ("500", 500), ("499.9", "499.9"), ("0", 0)])
def test_what_is_out_falls_to_the_commitment_and_does_not_come_back(committed, out):
    ledger = Ledger([entry(Cause.MANUAL, 500, 0)])
    ledger.hold_to(QSE, Decimal(committed), at(30))
    ledger.hold_to(QSE, Decimal(900), at(90))
    assert [total(ledger.out_at(at(minute))) for minute in (-1, 0, 29, 30, 90)] == [0, 500, 500, *[Decimal(out)] * 2]


def test_what_was_deployed_beyond_the_cop_stands_until_the_hour_turns_or_the_cop_falls():
    ledger = Ledger([entry(Cause.MANUAL, 500, 0, committed_mw=200)])
    ledger.hold_to(QSE, Decimal(200), at(29))
    assert ledger.standing_mw(QSE) == 500
    ledger.hold_to(QSE, Decimal(200), at(30))
    assert ledger.standing_mw(QSE) == 200

    ledger = Ledger([entry(Cause.MANUAL, 500, 0, committed_mw=200)])
    ledger.hold_to(QSE, Decimal(150), at(10))
    assert ledger.standing_mw(QSE) == 150


def test_a_recall_that_waits_leaves_its_mw_out_until_it_begins_or_something_takes_its_place():
    recalled = [entry(Cause.MANUAL, 90, 0, UNIT), entry(Ending.RECALL, 90, 16, UNIT, begins=190)]
    assert spans(Ledger(recalled)) == [("manual", 90, 0, 190, "recall")]
    assert spans(Ledger([*recalled, entry(Cause.MANUAL, 90, 20, UNIT)])) == [
        ("manual", 90, 0, 20, "recall"),
        ("manual", 90, 20, None, None),
    ]
    ledger = Ledger(recalled)
    ledger.hold_to(UNIT, Decimal(0), at(30))
    assert spans(ledger) == [("manual", 90, 0, 30, "commitment")]


def test_an_old_recall_under_a_later_qse_ends_the_first_ones_deployment():
    moved = UNIT._replace(qse_id=2)
    ledger = Ledger(
        [entry(Cause.MANUAL, 90, 0, UNIT), entry(Ending.RECALL, 90, 5, moved), entry(Cause.MANUAL, 60, 9, moved)]
    )
    assert [by_qse(ledger.out_at(at(minute))) for minute in (4, 5, 9)] == [{1: 90}, {}, {2: 60}]


@given(st.lists(st.tuples(st.sampled_from([*Cause, *Ending]), st.integers(1, 500), st.sampled_from([QSE, UNIT]))))
def test_the_spans_agree_with_a_running_sum_and_can_be_rebuilt_from_what_is_still_needed(moves):
    ledger, running, expected = Ledger(), {QSE: 0, UNIT: 0}, []
    for minute, (what, mw, holder) in enumerate(moves):
        if what is Ending.COMMITMENT:
            ledger.hold_to(holder, Decimal(mw), at(minute))
            running[holder] = min(running[holder], mw)
        else:
            ledger.add(entry(what, mw, minute, holder))
            running[holder] = max(running[holder] + (-mw if what is Ending.RECALL else mw), 0)
        expected.append(sum(running.values()))
    assert [total(ledger.out_at(at(minute))) for minute in range(len(moves))] == expected
    end = at(len(moves))
    assert Ledger(ledger.entries_needed_after(end)).out_at(end) == ledger.out_at(end)


def points(**levels):
    return [{"minute": float(name[1:]), "mw": mw} for name, mw in levels.items()]


def test_an_output_schedule_goes_back_to_the_qses_own_from_the_minute_of_the_recall():
    own = points(m0=200, m30=220)
    twice = output_schedules.raised(output_schedules.raised(own, 100, from_minute=0), 50, from_minute=10)
    assert twice == points(m0=300, m10=350, m30=370)
    for still_out_mw, expected in (
        (0, points(m0=300, m10=350, m20=200, m30=220)),
        (60, points(m0=300, m10=350, m20=260, m30=280)),
    ):
        assert output_schedules.restored(twice, own, still_out_mw=still_out_mw, from_minute=20) == expected


@pytest.mark.parametrize(("fell", "by_telemetry", "by_cop"), [(10, 30, 30), (30, 30, 30), (35, 35, 90), (36, 90, 90)])
def test_an_obligation_expires_with_its_hour(fell, by_telemetry, by_cop):
    assert expiry(at(0), at(fell), by_new_cop=False) == at(by_telemetry)
    assert expiry(at(0), at(fell), by_new_cop=True) == at(by_cop)
