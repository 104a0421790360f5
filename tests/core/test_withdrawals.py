"""A file is unchanged when it equals what is in force, and its import can be withdrawn."""

import random
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import DatabaseError, connection

from ercot_ops.core.models import Withdrawal, append_only
from tests.cast import Cast, faults
from tests.core.importable import KINDS, Cops, Prices, Sce, load, withdraw

REASON = {"reason": "The wrong file"}


def for_each(kinds):
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: type(kind).__name__)


@for_each(KINDS)
def test_the_first_file_again_undoes_its_correction(cast, kind):
    first, correction = kind.file({0: 130}), kind.file({0: 121})
    replies = [cast.load(content).json() for content in (first, first, correction, first, first)]
    assert [len(reply["unchanged"]) for reply in replies] == [0, 1, 0, 0, 1]
    assert kind.seen(cast) == {0: 130}
    assert len(cast.analyst.results("imports/")) == 3


@for_each(KINDS)
@pytest.mark.parametrize("is_loaded_before", [False, True])
def test_the_last_file_of_one_load_wins(cast, kind, is_loaded_before):
    first, correction = kind.file({0: 130}), kind.file({0: 121})
    if is_loaded_before:
        load(cast, first)
    expected = ["0.csv", "3.csv"] if is_loaded_before else ["3.csv"]
    assert cast.load(first, correction, first, first, route="uploads/").json()["result"]["unchanged"] == expected
    reply = cast.load(first, correction, first, first).json()
    assert (reply["unchanged"], kind.seen(cast)) == (expected, {0: 130})
    withdraw(cast, reply["loaded"][-1]["id"])
    assert kind.seen(cast) == {0: 121}


@for_each(KINDS)
def test_a_withdrawal_puts_back_what_was_before_and_removes_what_was_new(cast, kind):
    load(cast, kind.file({0: 10}))
    wrong = kind.file({0: 20, 1: 20})
    pk = load(cast, wrong)
    [promised] = cast.analyst.get(f"imports/{pk}/withdrawal/").json()["notes"]
    assert promised.endswith(": 1 put back to an earlier version; 1 removed, with no earlier version.")
    assert kind.seen(cast) == {0: 20, 1: 20}
    assert (withdraw(cast, pk), kind.seen(cast)) == ([promised], {0: 10})
    assert load(cast, wrong) != pk
    assert kind.seen(cast) == {0: 20, 1: 20}


@for_each(KINDS)
def test_a_later_import_stays_and_its_own_withdrawal_goes_back_past_the_withdrawn_one(cast, kind):
    _, second, third = (load(cast, kind.file({0: value})) for value in (10, 20, 30))
    assert withdraw(cast, second)[0].endswith(": 1 left, as replaced since.")
    assert kind.seen(cast) == {0: 30}
    withdraw(cast, third)
    assert kind.seen(cast) == {0: 10}


@for_each(KINDS)
def test_another_file_that_repeats_a_value_is_unchanged_and_vouches_for_it(cast, kind):
    first = load(cast, kind.file({0: 10, 1: 10}))
    reply = cast.load(kind.file({0: 10})).json()
    assert (reply["loaded"], reply["unchanged"]) == ([], ["0.csv"])
    assert withdraw(cast, first)[0].endswith("1 left, as another import or a submission gives the same.")
    assert kind.seen(cast) == {0: 10}
    withdraw(cast, reply["unchanged_ids"][0])
    assert kind.seen(cast) == {}


@for_each([Prices(), Cops(), Sce()])
def test_what_was_submitted_is_never_withdrawn(cast, kind):
    kind.submit(cast, 0, 5)
    pk = load(cast, kind.file({0: 10, 1: 10, 2: 10}))
    kind.submit(cast, 1, 10)
    kind.submit(cast, 2, 7)
    withdraw(cast, pk)
    assert kind.seen(cast) == {0: 5, 1: 10, 2: 7}


@for_each(KINDS)
def test_whatever_the_order_the_last_word_that_stands_is_in_force(cast, kind):
    chance, words = random.Random(5), []

    def expected():
        return {slot: value for _, values in words for slot, value in values.items()}

    for _ in range(40):
        values = {slot: chance.choice([10, 20]) for slot in sorted(chance.sample(range(3), chance.randint(1, 2)))}
        standing, roll = [pk for pk, _ in words if pk], chance.random()
        if standing and roll < 0.4:
            gone = chance.choice(standing)
            withdraw(cast, gone)
            words = [(pk, given) for pk, given in words if pk != gone]
        elif roll > 0.93 and hasattr(kind, "submit"):
            slot = min(values)
            kind.submit(cast, slot, values[slot])
            words.append((None, {slot: values[slot]}))
        else:
            reply = cast.load(kind.file(values)).json()
            assert bool(reply["unchanged"]) == (values.items() <= expected().items())
            words.append((reply["unchanged_ids"][0] if reply["unchanged"] else reply["loaded"][0]["id"], values))
        assert kind.seen(cast) == expected()


def test_rows_that_were_left_out_are_told_even_if_the_rest_are_in_force(cast):
    load(cast, Prices().file({0: 10, 1: 10}))
    [table] = cast.load(Prices().file({0: 10, 1: "ten"}), skip_bad_rows=True).json()["loaded"]
    assert table["warnings"][0].startswith("Left out: line 3")


def test_a_withdrawal_needs_a_reason_is_audited_and_listed_and_happens_once(cast):
    pk, key = load(cast, Prices().file({0: 10})), {"Idempotency-Key": "k"}
    route, fields = f"imports/{pk}/withdrawal/", ("withdrawn_by", "withdrawn_at", "withdrawal_reason")
    assert faults(cast.admin.post(route, {"reason": " "})) == ["reason"]
    assert cast.admin.post("imports/999999/withdrawal/", REASON).status_code == 404
    assert [cast.admin.results("imports/")[0][name] for name in fields] == [None] * 3

    first, again = (cast.admin.post(route, REASON, **key) for _ in range(2))
    assert (first.status_code, again.status_code, again.json()) == (201, 201, first.json())
    refused = cast.analyst.post(route, REASON)
    assert (refused.status_code, "withdrawn by admin" in refused.json()["detail"]) == (409, True)
    assert cast.analyst.get(route).json()["objection"] == refused.json()["detail"]
    [listed] = cast.admin.results("imports/")
    assert [listed[name] for name in fields] == ["admin", "2026-08-12T21:30:00Z", "The wrong file"]
    [entry] = [entry for entry in cast.admin.results("audit/") if entry["action"] == "import.withdrawn"]
    assert (entry["actor"], entry["details"]["import"], entry["details"]["reason"]) == ("admin", pk, "The wrong file")


def test_of_withdrawals_that_arrive_together_one_counts(committing_db, clock):
    cast, start = Cast(), Barrier(3)
    _, pk = (load(cast, Prices().file({0: value})) for value in (10, 20))

    def send(_):
        start.wait()
        try:
            return cast.analyst.post(f"imports/{pk}/withdrawal/", REASON).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(send, range(3))) == [201, 409, 409]
    assert [row["mcpc"] for row in cast.admin.results("mcpcs/", with_superseded=True)] == ["10.00", "20.00", "10.00"]


def test_the_page_says_what_will_change_and_a_double_click_counts_once(cast):
    _, pk = (load(cast, Prices().file({0: value})) for value in ("1.30", "1.21"))
    browser, address = cast.browser("analyst"), f"/uploads/loaded/{pk}/withdrawal/"
    assert f'href="{address}"' in browser.get("/uploads/loaded/").text
    page = browser.get(address).text
    assert ("1.21 → 1.30" in page, "stay in the registry" in page) == (True, True)
    assert browser.post(address, {"key": "k", "text": ""}).status_code == 200
    assert [browser.post(address, {"key": "k", "text": "Wrong day"}).status_code for _ in range(2)] == [302, 302]
    assert (Withdrawal.objects.count(), Prices().seen(cast)) == (1, {0: 1.3})
    assert "Reason: Wrong day" in browser.get(address).text
    assert "Withdrawn by analyst" in browser.get("/uploads/loaded/").text
    assert "was withdrawn by analyst" in browser.post(address, {"key": "other", "text": "Mine"}).text


def test_a_withdrawal_cannot_be_deleted_and_guarding_it_again_leaves_the_schema_alone(cast):
    withdraw(cast, load(cast, Prices().file({0: 10})))
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            before = cursor.execute("PRAGMA schema_version").fetchone()
            append_only.install_guards(using="default")
            assert cursor.execute("PRAGMA schema_version").fetchone() == before
    with pytest.raises(DatabaseError, match="append-only"):
        Withdrawal.objects.all().delete()
