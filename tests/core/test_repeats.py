"""The same `Idempotency-Key` and body give the first reply again."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError, connection
from django.test.client import encode_multipart

from deployments.models import Decision
from ercot_ops.core import claims
from ercot_ops.core.api import repeats
from ercot_ops.core.models import ParameterChange, Receipt, ReceiptReply, Upload
from ercot_ops.market.models import Submission
from tests.cast import Cast, faults, scarcity_rows
from tests.market.rows import COP_FILE, cop, stored
from tests.market.test_bid_sets import bid_set, item
from tests.market.test_cop_warnings import RRS, load

KEY = {"Idempotency-Key": "k"}
RELEASE = {"mw": 100, "reason": "Reserves", "override_reason": "A test"}
RELEASE_IN_1_0_0 = "60fdf07ef6ea6e8b369a569b2edc829c270cc91de45bb54c6018b0ee9244783d"  # its fingerprint
CHANGE = {"key": "stale_after_seconds", "value": 30, "citation": "Ours"}


def whole(reply):
    return reply.status_code, reply["Content-Type"], reply.content


def test_a_submission_repeats_its_counts_and_warnings_after_the_state_has_moved_on(cast):
    stored(cast.qse, "self-arranged", {**RRS, "mw": 80})
    rows = [load(50)]  # over the limit for relay loads
    first = cast.qse.post("cops/", rows, **KEY)
    assert (first.json()["added"], bool(first.json()["warnings"])) == (1, True)
    stored(cast.qse, "cops", load(10))
    assert whole(cast.qse.post("cops/", rows, **KEY)) == whole(first)


def test_a_submission_that_changed_nothing_does_not_undo_a_later_one(cast):
    stored(cast.qse, "cops", cop())
    first = cast.qse.post("cops/", cop(), **KEY)
    stored(cast.qse, "cops", cop(hsl_mw=400))
    assert whole(cast.qse.post("cops/", cop(), **KEY)) == whole(first)
    assert (first.json()["unchanged"], cast.qse.results("cops/")[0]["hsl_mw"]) == (1, 400)


def test_a_decision_repeats_as_it_was_first_told(cast):
    cast.send_telemetry(scarcity_rows())
    first = cast.operator.post("rrs/releases/", RELEASE, **KEY)
    assert cast.operator.post(f"decisions/{first.json()['id']}/notes/", {"text": "Later"}).status_code == 201
    assert whole(cast.operator.post("rrs/releases/", RELEASE, **KEY)) == whole(first)


def test_a_bid_set_repeats_its_xml(cast, clock):
    content = bid_set(item("G1", "ON")).encode()
    first = cast.qse.post("bid-sets/", content, **KEY)
    clock.shift(60)
    cast.qse.post("bid-sets/", bid_set(item("G1", "OFF")).encode())
    assert whole(cast.qse.post("bid-sets/", content, **KEY)) == whole(first)
    assert (first["Content-Type"], Submission.objects.count()) == ("application/xml", 2)


def test_an_upload_is_known_by_its_files_and_not_by_its_boundary(cast):
    def upload(text, boundary):
        body = encode_multipart(boundary, {"file": SimpleUploadedFile("cop.csv", text.encode())})
        kind = f"multipart/form-data; boundary={boundary}"
        return cast.qse.client.generic("POST", "/api/v1/uploads/", body, kind, headers=KEY)

    first = upload(COP_FILE, "one")
    assert whole(upload(COP_FILE, "two")) == whole(first)
    assert faults(upload(COP_FILE.replace("500", "400"), "one")) == ["idempotency_key"]
    assert (first.json()["state"], Upload.objects.count()) == ("ready", 1)


def test_a_key_belongs_to_one_user_one_route_and_one_body_however_it_is_written(cast):
    first = cast.qse.post("cops/", cop(), **KEY)
    rewritten = json.dumps(cop(hsl_mw=500.0), indent=2, sort_keys=True).encode()
    assert whole(cast.qse.post("cops/", rewritten, **KEY)) == whole(first)
    for route, body in (("cops/", cop(hsl_mw=400)), ("as-offers/", cop())):
        other = cast.qse.post(route, body, **KEY)
        assert (other.status_code, faults(other)) == (409, ["idempotency_key"])
    assert cast.rival.post("cops/", cop("G2"), **KEY).json()["added"] == 1
    assert cast.admin.post("parameters/changes/", CHANGE, **{"Idempotency-Key": "k" * 256}).status_code == 400


def test_a_session_may_send_a_key(cast):
    browser = cast.browser("admin")
    browser.handler.enforce_csrf_checks = True
    browser.cookies["ercot_ops_csrf"] = token = "t" * 32
    headers = {**KEY, "X-CSRFToken": token}
    first, again = (
        browser.post("/api/v1/parameters/changes/", CHANGE, "application/json", headers=headers) for _ in range(2)
    )
    assert (first.status_code, whole(again)) == (201, whole(first))


def test_a_refusal_leaves_the_key_free(cast):
    assert cast.qse.post("cops/", b"{", **KEY).status_code == 400
    assert cast.qse.post("cops/", cop("NOBODY"), **KEY).status_code == 400
    assert cast.qse.post("cops/", cop(), **KEY).json()["added"] == 1


def test_a_receipt_of_release_1_0_0_has_no_reply_and_still_counts_once(cast):
    cast.send_telemetry(scarcity_rows())
    decision = cast.operator.post("rrs/releases/", RELEASE).json()["id"]
    Receipt.objects.create(user=cast.users["operator"], key="k", fingerprint=RELEASE_IN_1_0_0, object_id=decision)
    assert cast.operator.post("rrs/releases/", {**RELEASE, "mw": 5}, **KEY).status_code == 409
    again = cast.operator.post("rrs/releases/", RELEASE, **KEY)
    assert (again.status_code, again.json()["id"], Decision.objects.count()) == (201, decision, 1)


def test_a_reply_that_cannot_be_kept_undoes_a_short_request_and_does_not_hide_a_long_one(cast, monkeypatch):
    def fail(*arguments, **options):
        raise OperationalError("The disk is full")

    monkeypatch.setattr(ReceiptReply, "save", fail)
    assert cast.admin.post("parameters/changes/", CHANGE, **KEY).status_code == 503
    assert not ParameterChange.objects.exists()
    first, again = (cast.qse.post("cops/", cop(), **KEY).json() for _ in range(2))
    assert (first["added"], again["submission"]) == (1, first["submission"])


def in_thread(send):
    try:
        return send()
    finally:
        connection.close()


@pytest.mark.parametrize(("route", "body"), [("cops/", cop()), ("parameters/changes/", CHANGE)])
def test_requests_that_arrive_together_get_one_reply(committing_db, clock, route, body):
    cast, start = Cast(), Barrier(4)

    def send():
        start.wait()
        return whole(cast.admin.post(route, body, **KEY))

    with ThreadPoolExecutor(4) as pool:
        [(status, _, _)] = set(pool.map(in_thread, [send] * 4))
    assert (status, Submission.objects.count() + ParameterChange.objects.count()) == (201, 1)


def test_a_repeat_that_outwaits_the_first_is_told_to_come_back(committing_db, clock, monkeypatch):
    cast = Cast()
    monkeypatch.setattr(repeats, "LONGEST_WAIT_SECONDS", 0)
    with claims.attempt(f"{cast.users['qse'].pk} k"), ThreadPoolExecutor() as pool:
        waited = pool.submit(in_thread, lambda: cast.qse.post("cops/", cop(), **KEY)).result()
    assert (waited.status_code, waited["Retry-After"]) == (503, "5")
    assert cast.qse.post("cops/", cop(), **KEY).json()["added"] == 1


def test_every_post_that_records_something_takes_the_key(client):
    paths = client.get("/api/v1/schema/?format=json").json()["paths"]
    without = {
        path.removeprefix("/api/v1/").split("/")[0]
        for path, methods in paths.items()
        if "post" in methods and "Idempotency-Key" not in {p["name"] for p in methods["post"].get("parameters", ())}
    }
    assert without == {"telemetry", "tokens", "users", "what-if"}
