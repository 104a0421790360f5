"""The `ercot-ops` command: the launcher's commands, and every Django management command."""

import argparse
import os
import sys
from datetime import UTC, datetime
from pathlib import Path

from ercot_ops import __version__

USAGE = """\
usage: ercot-ops COMMAND [options]

  demo           run the whole stack on a simulated fleet
  serve          run the whole stack on your data
  gateway        poll plant devices by Modbus, DNP3 or OPC UA, and post their telemetry
  create_token   create an API token, and its user if needed
  limits         compute Resource limits for a SCED disclosure file, beside ERCOT's
  shadow         settle a Resource or a QSE from ERCOT's public files
  read           recognise a file and print it normalised
  fetch          save ERCOT's public files
  load           import files
  check          validate a COP file
  backup         copy the database to a file, while it runs
  restore        put a backup in place
  verify_audit   check the audit trail against its hash chain
  web, worker, beat   run one process of a production installation

`ercot-ops COMMAND --help` explains one; `ercot-ops help` lists Django's commands, which work too."""

NEED_NO_DATA_FOLDER = {"fetch", "limits", "read", "shadow", "help"}
_PRINT_FROM_FILES = {"read", "limits", "shadow", "check"}  # `load` has a reader of its own, as the server has


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else None
    if command is None:
        print(USAGE, file=sys.stderr)
        sys.exit(2)
    elif command in {"-h", "--help"}:
        print(USAGE)
    elif command == "--version":
        print(__version__)
    elif command in {"demo", "serve"}:
        sys.exit(_launch(command))
    elif command in {"web", "worker", "beat"}:
        _become(command)
    elif command == "gateway":
        from ercot_ops.gateway import command as gateway

        sys.exit(gateway.main(sys.argv[2:]))
    elif command in _PRINT_FROM_FILES:
        from ercot_ops.core.capped.command import in_child

        with in_child():
            _run(command)
    else:
        _run(command)


def _run(command: str) -> None:
    try:
        if _only_reads_files(command):
            _read_files(command)
        else:
            _manage(command)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _launch(command: str) -> int:
    from ercot_ops.core.rules.rulebooks import RULEBOOKS
    from ercot_ops.core.rules.seats import DEFAULT_SEAT, OWN_FLEET, SEATS
    from ercot_ops.launcher import stack  # the launcher stays small by never loading Django

    parser = argparse.ArgumentParser(prog=f"ercot-ops {command}")
    parser.add_argument("--port", type=_port, default=8000, help="port to listen on (default: 8000)")
    seats = "grid is the whole market, and fleet is one owner's Resources"
    if command == "demo":
        parser.description = "Run the whole stack on a simulated fleet. Its data starts afresh each time."
        parser.add_argument("--rulebook", choices=list(RULEBOOKS), help="default: the seat's")
        parser.add_argument("--seat", choices=list(SEATS), default=DEFAULT_SEAT.name, help=f"{seats} (default: grid)")
        options = parser.parse_args(sys.argv[2:])
        seat = SEATS[options.seat]
        usual = seat.calendar.at(datetime.now(UTC)).name
        if seat.has(OWN_FLEET) and options.rulebook not in (None, usual):
            parser.error(f"the {seat} seat's demo is of today's market, so its rulebook is {usual}")
        return stack.run_demo(port=options.port, rulebook=options.rulebook or usual, seat=seat.name)
    parser.description = "Run the whole stack on your data, migrating it first."
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: 127.0.0.1)")
    parser.add_argument("--follow-ercot", action="store_true", help="poll ERCOT's public dashboards during this run")
    parser.add_argument("--seat", choices=list(SEATS), help=f"{seats}; the choice is kept")
    return stack.run_server(**vars(parser.parse_args(sys.argv[2:])))


def _become(command: str) -> None:
    from ercot_ops.launcher import processes

    parser = argparse.ArgumentParser(prog=f"ercot-ops {command}", description="One process, for systemd or the like.")
    if command == "web":
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=_port, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="processes that share the port (default: 1)")
    elif command == "worker":
        parser.add_argument("--queue", choices=processes.QUEUES, required=True, help="each needs a worker")
        parser.add_argument("--concurrency", type=int, default=3)
    options = vars(parser.parse_args(sys.argv[2:]))
    if not os.environ.get("REDIS_URL"):
        parser.error("set REDIS_URL, or use `ercot-ops serve`, which brings its own")
    arguments = {"web": processes.web, "worker": processes.worker, "beat": processes.beat}[command](**options)  # type: ignore[operator]
    processes.allow_many_sockets()
    os.execvpe(arguments[0], arguments, {"ERCOT_OPS_LOG_FORMAT": "json", **os.environ, **processes.ENVIRONMENT})


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _only_reads_files(command: str) -> bool:
    if os.environ.get("DJANGO_SETTINGS_MODULE", "ercot_ops.settings") != "ercot_ops.settings":
        return False  # other settings may install apps that know more kinds of file
    if command == "check":  # with no file, it is Django's own
        return len(sys.argv) > 2 and Path(sys.argv[2]).is_file()
    return command in {"read", "limits", "shadow"}


def _read_files(command: str) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads would spin while it starts
    from ercot_ops import file_commands

    file_commands.run(command, sys.argv[2:])


def _manage(command: str) -> None:
    import django
    from django.core.management import execute_from_command_line, get_commands

    import ercot_ops.celery  # noqa: F401 - names the settings and connects tasks to the broker
    from ercot_ops.core.data_folder import DataFolderError

    checks_a_file = command == "check" and any(Path(argument).is_file() for argument in sys.argv[2:])
    if command in NEED_NO_DATA_FOLDER or checks_a_file:
        os.environ.setdefault("ERCOT_OPS_SECRET_KEY", "nothing-is-signed")
    try:
        django.setup()
    except DataFolderError as error:
        sys.exit(f"ercot-ops: {error}")
    if command != "help" and command not in get_commands():
        print(f"ercot-ops: there is no command {command!r}\n\n{USAGE}", file=sys.stderr)
        sys.exit(2)
    execute_from_command_line(["ercot-ops", *sys.argv[1:]])
