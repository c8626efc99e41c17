"""The experiments' defaults stand in conf/ alone. This reads them for code outside a command."""

from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

_PACKAGE = Path(__file__).parent.parent
# A wheel has conf/ and sweeps/ inside the package; a checkout has them beside it.
CONFIG_ROOT = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent


def conf(name: str) -> Any:
    """The content of one file, such as "lagrange/v4", as plain data."""
    return OmegaConf.to_container(OmegaConf.load(CONFIG_ROOT / "conf" / f"{name}.yaml"))
