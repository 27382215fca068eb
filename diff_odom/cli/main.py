"""Parse the command line, run a subcommand, and turn a user's mistake into one line."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from diff_odom import __version__
from diff_odom.cli import calibrate, check, corner, demo, predict, replay, setup, umbmark
from diff_odom.cli.robot_arguments import add_robot_arguments, check_outputs
from diff_odom.core.errors import DiffOdomError

_NEGATIVE = re.compile(r"-([\d.]|inf|nan)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DiffOdomError(f"{message} (see `{self.prog} --help`)")


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only spin on our thin matrices
    try:
        options = _parser().parse_args(_joined(sys.argv[1:] if arguments is None else arguments))
        check_outputs(options)
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it tidies up
        try:
            status = options.run(options) or 0
        finally:
            signal.signal(signal.SIGTERM, previous)
        sys.stdout.flush()
    except DiffOdomError as error:
        return _fail(str(error))
    except ModuleNotFoundError as error:
        return _fail(_how_to_install(str(error.name).partition(".")[0]))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit complains
        return 141
    except OSError as error:
        return _fail(f"{error.filename or 'a file'}: {error.strerror}")
    except KeyboardInterrupt:
        return 130
    return int(status)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="diff_odom", description="Tools for differential-drive odometry.")
    parser.add_argument("--version", action="version", version=f"diff_odom {__version__}")
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (setup, demo, check, replay, calibrate, umbmark, predict, corner):
        summary = str(module.__doc__).partition(": ")[2]
        name = module.__name__.rpartition(".")[2]
        subparser = subcommands.add_parser(
            name, help=summary, description=summary.capitalize(), allow_abbrev=False
        )
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print only JSON")
        add_robot_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def _joined(arguments: Sequence[str]) -> list[str]:
    """argparse takes `-0.2,0.1` for a flag unless it is joined to its own."""
    joined: list[str] = []
    for argument in arguments:
        if _NEGATIVE.match(argument) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _how_to_install(package: str) -> str:
    """pip alone would bring a newer numpy, under which ROS's own packages no longer load."""
    import numpy

    if package in ("rosbags", "backports", "lz4"):  # an old rosbags lacks the last two
        return (
            f"this needs rosbags; run `pip install --user 'rosbags>=0.11.7,<0.12' "
            f"numpy=={numpy.__version__}` "
            "(on Ubuntu 24.04 add --break-system-packages), which keeps the numpy that ROS uses"
        )
    return f"this needs {package}; run `sudo apt install python3-{package}`, or `rosdep install`"


def _fail(message: str) -> int:
    print("diff_odom:", *message.splitlines(), file=sys.stderr)
    return 2
