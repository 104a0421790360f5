import subprocess
import sys

import pytest

from ercot_ops import file_commands
from ercot_ops.core import file_kinds
from tests.journeys.processes import environment

PRICES = "Delivery Date,Hour Ending,Repeated Hour Flag,REGDN,REGUP,RRS,NSPIN\n08/12/2026,1:00,N,1,2,3,4\n"
COP = """<BidSet><tradingDate>2026-08-12</tradingDate><COP><resource>G1</resource>
<ResourceStatus>{0}<operatingMode>ON</operatingMode></ResourceStatus>
<Limits>{0}<hsl>500</hsl><lsl>150</lsl><hel>500</hel><lel>150</lel></Limits>
<ASCapacity>{0}<regUp>0</regUp></ASCapacity></COP></BidSet>
""".format("<startTime>2026-08-12T00:00:00-05:00</startTime><endTime>2026-08-12T01:00:00-05:00</endTime>")


def test_read_knows_without_the_apps_all_that_they_register():
    assert list(file_commands.LAYOUTS) == file_kinds.layouts()
    assert list(file_commands.DOCUMENT_READERS) == list(file_kinds.document_readers)


@pytest.mark.parametrize(
    ("command", "content", "shown", "spared"),
    [
        ("read", PRICES, "MCPCs, 4 rows", "django.db.models"),
        ("read", COP, "G1", "deployments"),
        ("check", COP, "rows: 1", "deployments"),
    ],
)
def test_a_file_command_loads_only_what_its_file_needs(tmp_path, command, content, shown, spared):
    (tmp_path / "file").write_text(content)
    script = "import sys; from ercot_ops.cli import main; main(); print(*sys.modules, file=sys.stderr)"
    arguments = [sys.executable, "-c", script, command, tmp_path / "file"]
    done = subprocess.run(arguments, env=environment(tmp_path), capture_output=True, text=True, check=True)
    assert shown in done.stdout
    assert not {spared, "celery", "redis"} & set(done.stderr.split())
