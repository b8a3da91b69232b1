# SPDX-License-Identifier: Apache-2.0
"""Prints those of the NAME==VERSION arguments that the running environment does not meet."""

import sys
from importlib import metadata


def is_met(pin: str) -> bool:
    name, version = pin.split("==")
    try:
        # A local label such as "+cpu" names another build of the same release.
        return metadata.version(name).split("+")[0] == version
    except metadata.PackageNotFoundError:
        return False


if __name__ == "__main__":
    print(*(pin for pin in sys.argv[1:] if not is_met(pin)))
