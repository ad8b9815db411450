"""From the words of a command line to keyword arguments."""

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from typing import Any, NoReturn

from lightsail.base.errors import InputError
from lightsail.cli.options import COMMANDS, OUTPUTS, Option


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation could leave out an option's unit.
        super().__init__(allow_abbrev=False, argument_default=SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _number(kind: type, text: str) -> Any:
    if re.search(r"\d,\d", text):
        raise ArgumentTypeError(f"{text!r} has a comma; write a decimal point and no separators")
    try:
        number = kind(text.replace("−", "-"))
        if math.isfinite(number):
            return number
    except (ValueError, OverflowError):
        pass
    wanted = "a whole number" if kind is int else "a finite number, with no unit"
    raise ArgumentTypeError(f"{text!r} is not {wanted}")


def _choice(choices: tuple[str, ...], text: str) -> str:
    return next((choice for choice in choices if choice.lower() == text.lower()), text)


def _add(parser: ArgumentParser, option: Option) -> None:
    flag, takes = option.flag, option.takes
    add = partial(parser.add_argument, flag, help=option.help)
    if takes is None and flag.startswith("--no-"):
        add(action="store_false", dest=flag.removeprefix("--no-").replace("-", "_"))
    elif takes is None:
        add(action="store_true")
    elif isinstance(takes, tuple):
        add(choices=takes, type=partial(_choice, takes))
    elif isinstance(takes, str):
        add(metavar=takes, required=flag == "--out")
    else:
        add(metavar="N" if takes is int else "X", type=partial(_number, takes))


def _parser() -> ArgumentParser:
    parser = _Parser(
        prog="lightsail",
        description="Optics, stability, flight and inverse design of grating lightsails.",
        epilog="To start, try: lightsail stability paper-broadband",
    )
    parser.add_argument("--version", action="version", version=f"lightsail {version('lightsail')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        summary = command.help.split(". ")[0].rstrip(".")
        sub = commands.add_parser(name, help=summary, description=command.help)
        sub.add_argument(
            "design",
            metavar="DESIGN",
            nargs={"optimize": "?", "assess": "+"}.get(name),
            help="a design file, or a name that 'lightsail designs' lists",
        )
        for option in command.options + OUTPUTS:
            _add(sub, option)
    summary = "List the shipped designs, or print or copy one as a starting point"
    sub = commands.add_parser("designs", help=summary, description=summary + ".")
    sub.add_argument("name", metavar="NAME", nargs="?", help="the design to print")
    sub.add_argument("--out", metavar="FILE", help="copy it to this new file instead")
    return parser


def parse(words: Sequence[str]) -> dict[str, Any]:
    """The command and the options that were given."""
    joined: list[str] = []
    for word in words:
        # On its own, argparse takes a number such as -1e-3 for an option.
        if joined and re.match(r"-\.?\d", word) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    options, unknown = _parser().parse_known_args(joined)
    if options.command == "assess":  # Designs may follow an option, too.
        options.design += [word for word in unknown if not word.startswith("-")]
        unknown = unknown if any(word.startswith("-") for word in unknown) else []
    if unknown:
        raise InputError(
            f"{' '.join(unknown)} is not understood; see 'lightsail {options.command} --help', "
            "and put quotes around a path with spaces"
        )
    return vars(options)
