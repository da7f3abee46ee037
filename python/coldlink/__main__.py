"""The ``coldlink`` command."""

import os
import signal
import sys

from . import _native


def main() -> None:
    # Python's own handler would hold Ctrl-C back until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Mesa's device-selection layer prints errors where there is no desktop session.
    if "XDG_RUNTIME_DIR" not in os.environ:
        os.environ["NODEVICE_SELECT"] = "1"
    sys.exit(_native.run_command_line(["coldlink", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
