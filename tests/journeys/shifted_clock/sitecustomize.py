"""On PYTHONPATH, this moves Django's clock in every process of a stack, by the seconds that a file holds."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.utils import timezone

_SHIFT = Path(os.environ["CLOCK_SHIFT_FILE"])

timezone.now = lambda: datetime.now(UTC) + timedelta(seconds=float(_SHIFT.read_text()))
