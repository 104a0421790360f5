from django.db import models

from capacity_monitor.models.telemetry import Frame
from ercot_ops.core.models import Import


class FileRun(models.Model):
    """Ties the frame of one SCED run to its import. It is apart from the frame, which is costly to write again."""

    # Only live frames are ever deleted, and any other choice would make Django load each of them first.
    frame = models.OneToOneField(Frame, models.DO_NOTHING, primary_key=True, related_name="file_run")
    of_import = models.ForeignKey(Import, models.PROTECT, related_name="+")
    is_taken_out = models.BooleanField(default=False, help_text="The run has been computed again since its withdrawal")

    def __str__(self) -> str:
        return f"frame {self.pk} of import {self.of_import_id}"
