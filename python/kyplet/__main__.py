"""The `kyplet` command, also run by `python -m kyplet`."""

import sys

from . import _native


def main() -> int:
    """Runs the command line and returns its exit code."""
    return _native.command(["kyplet", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
