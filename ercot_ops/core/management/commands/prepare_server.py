from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand
from django.urls import reverse
from django.utils import timezone

from ercot_ops.core.management.base import prepare_database
from ercot_ops.core.operations.parameters import choose_seat
from ercot_ops.core.queries import accounts
from ercot_ops.core.rules.seats import SEATS


class Command(BaseCommand):
    help = "Migrate the database and, if there is no admin yet, print the link that creates one."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--address", default="http://127.0.0.1:8000", help="where the server will answer")
        parser.add_argument("--seat", choices=list(SEATS), help="take this seat, and keep it")

    def handle(self, *, address: str, seat: str | None = None, **options: Any) -> None:
        prepare_database()
        if seat:
            choose_seat(by=None, seat=seat, now=timezone.now())
        if accounts.needs_first_admin():
            link = f"{address}{reverse('first-admin')}?code={accounts.setup_code()}"
            self.stdout.write(f"There is no admin yet. Create one at\n\n    {link}")
