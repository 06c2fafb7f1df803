"""The `ccbs` command. Each of its commands is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from ..formats import quantities
from ..formats.source import protecting_inputs, warn
from ..model.errors import InputError, PlanningError, suggestion

COMMANDS = {
    "plan": "plan trajectories for a scenario, or for a map and tasks",
    "verify": "check a plan file",
    "show": "draw a plan or a map as a page, a PNG or a GIF",
    "simulate": "drive a plan through the executor, with robots that may stall",
    "roadmap": "report on a map, or convert it",
    "operate": "run a shift of tasks with kinematic robots, to try or size a fleet",
    "serve": "run a fleet as a service, over MQTT or HTTP, with no ROS",
    "history": "export the tasks or events of a fleet's journal as CSV",
    "world": "write the Gazebo world of a scenario",
    "bench": "run experiments and draw their plots",
}
BAD_INPUT, INTERNAL_FAULT, INTERRUPTED, CLOSED_PIPE = 2, 3, 130, 141

# What a float option of any command measures is told by its name, or else by the letter that its
# help shows.
_QUANTITIES: dict[str, quantities.Quantity] = {
    **quantities.OF_LIMITS,
    **dict.fromkeys(("radius", "margin", "tolerance"), quantities.robot_size),
    "M": quantities.metres,
    "S": quantities.seconds,
    "T": quantities.seconds,
    "V": quantities.speed,
    "F": quantities.fraction,
    "P": quantities.fraction,
    "MB": quantities.megabytes,
}


class _Parser(argparse.ArgumentParser):
    def _get_value(self, action: argparse.Action, word: str) -> Any:
        """Takes units, a choice in any case or spelling, and `~/` where no shell expands it."""
        quantity = _QUANTITIES.get(action.dest) or _QUANTITIES.get(str(action.metavar))
        if action.type is float and quantity:
            with suppress(ValueError):
                if doubt := quantity.doubt(float(word)):
                    warn(action.option_strings[-1], doubt)
            try:
                return quantity(word)
            except InputError as error:
                raise argparse.ArgumentError(action, str(error)) from None
        if action.choices and action.option_strings:
            spellings = {_plain(choice): choice for choice in map(str, action.choices)}
            word = spellings.get(_plain(word), word)
        elif word.startswith("~/"):
            word = os.path.expanduser(word)
        return super()._get_value(action, word)

    def with_lists_joined(self, words: Sequence[str]) -> list[str]:
        """Makes one word of the numbers after an option that takes "N...".

        argparse's own lists would take a file's name after them too.
        """
        joined: list[str] = []
        for word in words:
            action = self._option_string_actions.get(joined[-2]) if len(joined) > 1 else None
            if action and action.metavar == "N..." and re.fullmatch(r"[\d,]+", word):
                joined[-1] += f",{word}"
            else:
                joined.append(word)
        return joined

    def refuse_unknown(self, words: list[str]) -> None:
        if words:
            flag = words[0].partition("=")[0]
            hint = suggestion(flag, self._option_string_actions) if flag.startswith("--") else ""
            self.error(f"unrecognized arguments: {' '.join(words)}{hint}")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message} (see `{self.prog} --help`)\n")


def _plain(word: str) -> str:
    return re.sub(r"[-_\s]", "", word).casefold()


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print("ccbs", version("ccbs_planner"))
        except PackageNotFoundError:
            print("ccbs, of unknown version: the package is not installed")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for accents on an ASCII terminal
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("warning: %(message)s"))
    logger = logging.getLogger("ccbs_planner")
    logger.addHandler(warnings)
    try:
        with protecting_inputs():
            code = _run(words)
        sys.stdout.flush()
        return code
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except PlanningError as error:
        print(f"internal error, please report it: {error}", file=sys.stderr)
        return INTERNAL_FAULT
    except (ImportError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        return INTERNAL_FAULT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return CLOSED_PIPE
    finally:
        logger.removeHandler(warnings)


def _run(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        _overview(words)
    # Only the command that is asked for is imported, so that it starts at once.
    command = import_module(f"{__name__}.{words[0]}")
    parser = _Parser(prog=f"ccbs {words[0]}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    has_subcommands = any(action.nargs == argparse.PARSER for action in parser._actions)
    parse = parser.parse_known_args if has_subcommands else parser.parse_known_intermixed_args
    args, unknown = parse(parser.with_lists_joined(words[1:]))
    parser.refuse_unknown(unknown)
    return int(command.run(args))


def _overview(words: list[str]) -> NoReturn:
    listed = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        prog="ccbs",
        usage="ccbs COMMAND ...",
        description=f"Collision-free trajectories for fleets of robots.\n\ncommands:\n{listed}",
        epilog="`ccbs COMMAND --help` gives each command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    if words and not words[0].startswith("-"):
        parser.error(f"unknown command {words[0]!r}{suggestion(words[0], COMMANDS)}")
    parser.refuse_unknown(parser.parse_known_args(words)[1])
    parser.print_help(sys.stderr)
    parser.exit(BAD_INPUT)
