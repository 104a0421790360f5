from typing import Any

from django.core.management import BaseCommand
from django.db import transaction
from django.utils import timezone

from ercot_ops.core.operations import accounts
from ercot_ops.core.operations.parameters import change_parameter, choose_seat
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.seats import FLEET
from ercot_ops.simulator import logins
from ercot_ops.simulator.owner import seeding


class Command(BaseCommand):
    help = "Fill the demo's empty database with a simulated owner of batteries, its logins and a settled week."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        logins.prepare_empty_database()
        now = timezone.now()
        with transaction.atomic():
            choose_seat(by=None, seat=FLEET.name, now=now)
            qse = seeding.register()
            feed = accounts.create_user(by=None, username="simulated-feed", role=Role.FEED)
            logins.store_credentials(feed, [])
            people = {user.username: user for user in logins.create_logins(qse)}
            citation = "The demo follows its own simulated dashboards"
            change_parameter(by=people["admin"], key="follow_ercot", value=1, citation=citation, now=now)
            seeding.seed_week(feed=feed, analyst=people["analyst"], now=now)
        self.stdout.write(logins.greeting(people["operator"]))
