"""The ``prismgrav`` command.

Run as a script, this file loads the extension alone, which spares the start-up of NumPy and SciPy.
"""

import importlib
import signal
import sys


def main() -> int:
    """Runs this process's command line, and returns the exit status."""
    # Python's own handler would wait for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    native = importlib.import_module("prismgrav._native" if __package__ else "_native")
    return int(native.command(["prismgrav", *sys.argv[1:]]))


if __name__ == "__main__":
    if not __package__:
        sys.path.append(__file__.removesuffix("__main__.py"))
    sys.exit(main())
