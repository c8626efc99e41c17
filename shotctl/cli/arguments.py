"""Command-line arguments that Hydra's override grammar cannot take as they are."""

import re
from contextlib import suppress
from itertools import pairwise
from os.path import isfile
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Quote, QuotedString
from hydra.errors import OverrideParseException

from shotctl.experiments.defaults import CONFIG_ROOT
from shotctl.experiments.tracking.secrets import masked, with_stand_ins

_OPTIONS_WITH_VALUES = (
    *("--cfg", "-c", "--package", "-p", "--info", "-i"),
    *("--config-dir", "-cd", "--config-path", "-cp", "--config-name", "-cn"),
)
_GROUPS = "|".join(path.name for path in (CONFIG_ROOT / "conf").iterdir() if path.is_dir())
_TEXT_KEYS = re.compile(
    rf"""output_dir|results|file|counts|bit_order|picture|policy|studies|base|backend
    |(pool\.)?(format|encoding|repeats)|pool\.(path|pattern|references|family|screen)
    |tracking\.(uri|experiment)|sampler\.(backend|instance|method)
    |compute\.address|subset\.problems
    # A config group's option, and its name
    |({_GROUPS}|sweeps)(\.name|\._target_)?
    |hydra\.(run\.dir|sweep\.(sub)?dir|output_subdir|job\.name)
    |hydra\.launcher\.(submitit_folder|name|partition|account|qos|comment|constraint|exclude)""",
    re.VERBOSE,
)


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
    """Quote what Hydra's grammar would refuse, such as accents, or misread, such as 2024_01."""
    key, equals, value = argument.partition("=")
    if not equals or argument.startswith("-"):
        return argument
    name = key.lstrip("+~")
    try:
        left = _misread(name, _values(argument))
    except OverrideParseException:
        return argument if "'" in value else f"{key}='{value}'"
    if _TEXT_KEYS.fullmatch(name):
        # choice() would drop the quotes; a plain sweep means the same and keeps them.
        argument = re.sub(r"=choice\(([^()=]+)\)$", r"=\1", argument)
    # Hydra's parser judges each word: its quotes stay if they turn a misread value into text.
    for word in reversed(list(re.finditer(r"([\w.+-]+) *", argument)) if left else []):
        quoted = f"{argument[: word.start()]}'{word[1]}'{argument[word.end() :]}"
        with suppress(OverrideParseException):
            if (fewer := _misread(name, _values(quoted))) < left:
                argument, left = quoted, fewer
    return argument


def without_secrets(argument: str) -> str:
    """An override with stand-ins, since Hydra prints, logs and names folders by its overrides."""
    key, equals, text = argument.partition("=")
    # Hydra needs the values of its own keys, and leaves them out of those places.
    if not equals or re.match(r"[+~]*hydra[./]", key):
        return argument
    if re.match(r"[\w+]+://", text) and "${" not in text:
        # A comma in a URI's login starts no sweep.
        login = r"(?<=://)(?:(?!://).)*@"
        text = re.sub(login, lambda found: re.sub(r"(?<!\\),", r"\\,", found[0]), text)
    try:
        entries = [{key: value} for value in _values(f"{key}={text}")]
    except OverrideParseException:
        entries = [{key: text}]
    if masked(entries) == entries:
        return argument
    if key.startswith("~"):
        return key
    return f"{key}={','.join(_spelled(entry[key]) for entry in with_stand_ins(entries))}"


def _values(argument: str) -> list[Any]:
    """An override's value, or each of those that its sweep lists."""
    parse = OverridesParser.create().parse_overrides
    (override,) = parse([argument])
    if not override.is_sweep_override():
        return [override.value()]
    if not isinstance(override.value(), ChoiceSweep):
        return []
    return [parse([f"x={text}"])[0].value() for text in override.sweep_string_iterator()]


def _spelled(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_spelled(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_spelled, value))}]"
    if isinstance(value, str):
        return QuotedString(value, Quote.single).with_quotes()
    return "null" if value is None else str(value)


def _misread(key: str, value: Any) -> int:
    """How many numbers and booleans a value has where its key wants text."""
    if isinstance(value, dict):
        return sum(_misread(f"{key}.{name}", item) for name, item in value.items())
    if isinstance(value, list):
        return sum(_misread(key, item) for item in value)
    return isinstance(value, int | float) and bool(_TEXT_KEYS.fullmatch(key))
