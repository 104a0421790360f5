"""The gateway's sources and rows, polled by hand."""

import asyncio
import os
from importlib.util import find_spec

import pytest

from ercot_ops.gateway.config import load

SERVER = 'server = "http://127.0.0.1:1"\n'
POWER = '{ point = "holding:0", type = "int16" }'


def source(url, name="site", more=""):
    return f'[sources.{name}]\nurl = "{url}"\n{more}\n'


def resource(name="G1", **fields):
    """Fields are given as TOML. One that is None is left out."""
    fields = {"status": '"ON"', "power_mw": POWER, "hsl_mw": 500, "lsl_mw": 0, **fields}
    return f"[resources.{name}]\n" + "".join(f"{key} = {text}\n" for key, text in fields.items() if text is not None)


def need_outstation():
    if find_spec("opendnp3") is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("yadnp3 is built only for Linux on x86-64")


class Rig:
    def __init__(self, folder, runner):
        self.path, self.run, self.config = folder / "points.toml", runner.run, None

    def write(self, *tables):
        self.path.write_text(SERVER + "".join(tables))
        return self.path

    def load(self, *tables):
        self.close()
        self.config = load(self.write(*tables))

    def samples(self):
        async def poll():
            await asyncio.gather(*(each.poll() for each in self.config.sources.values()))

        self.run(poll())
        return self.gathered()

    def gathered(self):
        return {row.name: sample for row in self.config.rows if (sample := row.take(self.config.sources))}

    def poll(self):
        """By name, the values of the rows that one poll gives."""
        return {name: sample.values for name, sample in self.samples().items()}

    def power(self):
        return {name: values["power_mw"] for name, values in self.poll().items()}

    def close(self):
        for each in self.config.sources.values() if self.config else ():
            self.run(each.close())
