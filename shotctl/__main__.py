"""Shot allocation for recursive QAOA.

Usage: shotctl COMMAND [key=value ...]

  solve      Solve a problem from a file.
  rehearse   Forecast what a device would give for it, and at what cost.
  train      Train an allocator and compare it with the baselines.
  evaluate   Compare an allocator with Uniform on a pool.
  compare    Compare named methods on the same problems.
  report     Turn stored results into an HTML page.
  reproduce  Run every study and write the report.

`shotctl COMMAND --help` has examples, and `shotctl --version` gives the version.
"""

import importlib
import sys
from importlib import metadata

COMMANDS = ("solve", "rehearse", "train", "evaluate", "compare", "report", "reproduce")


def main() -> None:
    command = sys.argv.pop(1) if len(sys.argv) > 1 else "--help"
    if command in ("-h", "--help"):
        print(__doc__)
    elif command == "--version":
        print(f"shotctl {metadata.version('shotctl')}")
    elif command in COMMANDS:
        importlib.import_module(f"shotctl.{command}").main()
    else:
        sys.exit(f"error: {command!r} is not a command; use one of {', '.join(COMMANDS)}.")


if __name__ == "__main__":
    main()
