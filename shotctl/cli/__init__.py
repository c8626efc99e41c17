"""The Hydra side of the commands: configs in, messages and tables out."""

from shotctl.cache import collect_garbage_seldom

collect_garbage_seldom()
