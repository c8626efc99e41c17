"""Starts a command under Hydra, and turns a user's mistake into one message."""

import importlib
import io
import os
import re
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import hydra
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from shotctl.cli import sweeps
from shotctl.cli.arguments import quoted_if_needed, without_secrets
from shotctl.cli.job import Job, with_secrets
from shotctl.cli.schema import validated
from shotctl.errors import ShotctlError, SignalWarning
from shotctl.experiments.defaults import CONFIG_ROOT
from shotctl.experiments.tracking.secrets import mask_logs, masked, masked_message, remember_secrets
from shotctl.problems.notices import ProblemNotice
from shotctl.text import printable, printable_lines

USER_ERRORS = (ShotctlError, HydraException, OmegaConfBaseException, OSError, MemoryError)


class _SweepsSearchPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.append("shotctl", f"file://{CONFIG_ROOT}")


def register_sweeps() -> None:
    """Let Hydra find sweeps/ as a config group."""
    Plugins.instance().register(_SweepsSearchPath)


def launch(command: str, help_text: str | None) -> None:
    """Run `command` on the arguments in sys.argv."""
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(f"{help_text}\nAdd --cfg job to see every key and its value.")
        return
    sys.argv[1:] = (without_secrets(quoted_if_needed(word)) for word in sys.argv[1:])
    # Otherwise Hydra prints a traceback itself, before we can tell a mistake from a bug.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label that the console's code page lacks must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    remember_secrets(sys.argv)
    mask_logs()
    sys.excepthook = _show_masked_traceback
    register_sweeps()
    with _ending_in_one_message(), _config_shown_masked(), sweeps.supervised():
        hydra.main(str(CONFIG_ROOT / "conf"), command, version_base="1.3")(_run_job)()


def error_message(error: BaseException) -> str:
    """One message with the cause, the value and the remedy."""
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} has no value; add {error.full_key}=..."
    if isinstance(error, OSError | MemoryError) and not isinstance(error, HydraException):
        return f"{type(error).__name__}: {error}. Finished work is kept; mend that and rerun."
    if isinstance(error, ShotctlError):
        return str(error)
    text = str(error).split("Config search path")[0].split("See https://")[0]
    if unknown := re.match(r"Could not override '(.+?)'", text):
        return f"{unknown[1]} is not a config key; check its spelling against --cfg job."
    return " ".join(text.split()) + ". See --help for examples."


def _run_job(raw: DictConfig) -> None:
    mask_logs()
    job = Job.current()
    job.mask_hydra_files()
    command = importlib.import_module(f"shotctl.{job.command}")
    # A mistake is caught here too, or Hydra would add a line of its own to the message.
    ending = (
        sweeps.reported(job, error_message, USER_ERRORS)
        if job.sweep_folder
        else _ending_in_one_message()
    )
    with ending, _notices_on_stderr():
        job.unmasked_config = OmegaConf.to_container(
            with_secrets(raw), resolve=True, throw_on_missing=True
        )
        remember_secrets(job.unmasked_config)
        command.run(validated(command.Config, job.unmasked_config), job)


def _show_masked_traceback(*details: Any) -> None:
    print(masked_message("".join(traceback.format_exception(*details))), end="", file=sys.stderr)


@contextmanager
def _config_shown_masked() -> Iterator[None]:
    """Under --cfg and --info, Hydra prints the config and runs nothing."""
    if not any(re.fullmatch(r"(-c|-i|--cfg|--info)(=.*)?", word) for word in sys.argv[1:]):
        yield
        return
    with redirect_stdout(io.StringIO()) as shown:
        yield
    print(masked(shown.getvalue()), end="")


@contextmanager
def _notices_on_stderr() -> Iterator[None]:
    with warnings.catch_warnings():
        show_others, noticed = warnings.showwarning, set[str]()

        def show(message: Any, category: type[Warning], *details: Any) -> None:
            if issubclass(category, ProblemNotice):
                # An experiment meets the same cause on each of its problems.
                if str(message) not in noticed:
                    print(f"notice: {printable(message)}", file=sys.stderr)
                noticed.add(str(message))
            elif issubclass(category, SignalWarning):
                print(f"warning: {printable(message)}", file=sys.stderr)
            else:
                show_others(message, category, *details)

        warnings.simplefilter("always", ProblemNotice)
        warnings.simplefilter("always", SignalWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _ending_in_one_message() -> Iterator[None]:
    try:
        yield
    except USER_ERRORS as error:
        print(f"error: {printable_lines(masked_message(error_message(error)))}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        print("Interrupted. Finished work is kept; the same command carries on.", file=sys.stderr)
        sys.exit(130)
