"""Keeping passwords and tokens out of whatever is printed, logged or written."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from omegaconf import OmegaConf

from shotctl.formats import write_atomically

_MASK = "***"
_SECRET_NAME = r"[\w-]*(?:token|passw(?:or)?d|pwd|secret|(?:api|access|secret|private)[_-]?key)"
# Each matches what leads up to a secret, and then the secret.
_SECRETS_IN_TEXT = [
    re.compile(rf"({lead})(?! *{re.escape(_MASK)})({secret})", re.IGNORECASE | re.MULTILINE)
    for lead, secret in (
        # scheme://user:password@host
        (r"://[^\s:/\[]*:", r"(?:(?!://)[^@\n])+(?:@[^@\s/]*)*(?=@)"),
        # A URI's query
        (rf"[?&;]{_SECRET_NAME}\\?=", r"[^&;}\s]+"),
        # An override
        (rf"(?:^|[.+]){_SECRET_NAME}=", r".+"),
        # An entry of a dictionary, in an override or in YAML
        (rf"(?:^|[{{,]) *{_SECRET_NAME}: *", r"'.*?'|\".*?\"|[^,}\n]+"),
    )
]
# What has been masked so far: another library's message may quote it without its key.
_known: set[str] = set()


def masked(content: Any) -> Any:
    """A copy of a config, an override or a URI, with *** for each secret."""
    if isinstance(content, Mapping):
        return {key: _masked_entry(str(key), value) for key, value in content.items()}
    if isinstance(content, list):
        return [masked(item) for item in content]
    if isinstance(content, str):
        for pattern in _SECRETS_IN_TEXT:
            content = pattern.sub(lambda found: found[1] + _hidden(found[2]), content)
    return content


def remember_secrets(config: Any) -> None:
    """Have `masked_message` hide this config's secrets from now on."""
    masked(config)


def masked_message(message: str) -> str:
    """Free text without the secrets that it shows, or that `masked` has met before."""
    for secret in sorted(filter(None, _known), key=len, reverse=True):
        message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _MASK, message)
    # Word by word, or a URI's port and a later @ would pass for a password's ends.
    return re.sub(r"\S+", lambda word: masked(word[0]), message)


def mask_yaml_files(paths: Iterable[Path]) -> None:
    """Rewrite those that hold a secret."""
    for path in paths:
        content = OmegaConf.to_container(OmegaConf.load(path))
        if (safe := masked(content)) != content:
            write_atomically(path, OmegaConf.to_yaml(safe))


def _masked_entry(key: str, value: Any) -> Any:
    is_secret = re.search(f"{_SECRET_NAME}$", key, re.IGNORECASE)
    if is_secret and value is not None and not isinstance(value, bool):
        return _hidden(str(value))
    return masked(value)


def _hidden(secret: str) -> str:
    _known.update((secret.strip("'\""), unquote(secret)))
    return _MASK
