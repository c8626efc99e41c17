"""Command-line arguments that Hydra's override grammar cannot take as they are."""

from itertools import pairwise
from os.path import isfile

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import OverrideParseException

_OPTIONS_WITH_VALUES = ("--cfg", "-c", "--config-dir", "-cd", "--package", "-p", "--info", "-i")


def pop_file_argument(argv: list[str]) -> str | None:
    """Remove and return the first argument that is a file's name and not an override."""
    for position, (before, argument) in enumerate(pairwise(argv), start=1):
        if argument.startswith("-") or before in _OPTIONS_WITH_VALUES:
            continue
        key, equals, _ = argument.partition("=")
        if not equals or "/" in key.removeprefix("hydra/") or isfile(argument):  # noqa: PTH113
            return argv.pop(position)
    return None


def quoted_if_needed(argument: str) -> str:
    """Quote a value, such as a path with accents or brackets, that Hydra's grammar refuses."""
    key, equals, value = argument.partition("=")
    if not equals or argument.startswith("-") or "'" in value:
        return argument
    try:
        OverridesParser.create().parse_overrides([argument])
    except OverrideParseException:
        return f"{key}='{value}'"
    return argument
