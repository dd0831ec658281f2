"""Decode a candump log with cantools.

usage: cantools_decode.py DBC LOG [--print]
"""

import json
import sys
from importlib import import_module

# Imported by name, so that this file type-checks where cantools is not installed.
cantools = import_module("cantools")


def main() -> None:
    """Decode every frame of the log."""
    database, prints = cantools.database.load_file(sys.argv[1]), "--print" in sys.argv
    with open(sys.argv[2], encoding="ascii") as log:
        for line in log:
            identifier, data = line.split()[2].split("#")
            values = database.decode_message(int(identifier, 16), bytes.fromhex(data))
            if prints:
                print(json.dumps({"fields": values}))


if __name__ == "__main__":
    main()
