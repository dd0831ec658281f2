"""Decode Ninebot frames with the parser that Kaitai made of ninebot.ksy.

usage: kaitai_decode.py CAPTURE [--print]
"""

import json
import sys
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any

# Imported by name, so that this file type-checks where neither exists.
KaitaiStream = import_module("kaitaistruct").KaitaiStream
Ninebot = import_module("ninebot").Ninebot


def fields(data: Any) -> dict[str, Any]:
    """Scale one message's values."""
    if isinstance(data, Ninebot.Controls):
        return {"throttle": data.throttle, "brake": data.brake}
    if isinstance(data, Ninebot.Query):
        return {"wanted": data.wanted}
    if isinstance(data, Ninebot.Cells):
        return {"cell": [cell / 1000 for cell in data.cell]}
    return {
        "remaining_capacity": data.capacity / 1000,
        "soc": data.soc,
        "current": data.current / 100,
        "voltage": data.voltage / 100,
        "temperature": [raw - 20 for raw in data.temperature],
    }


def main() -> None:
    """Decode every frame whose sum holds."""
    capture, prints = Path(sys.argv[1]).read_bytes(), "--print" in sys.argv
    stream, start = KaitaiStream(BytesIO(capture)), 0
    while start < len(capture):
        frame = Ninebot(stream)
        end = stream.pos()
        if sum(capture[start + 2 : end - 2]) ^ 0xFFFF == frame.check:
            values = fields(frame.data)
            if prints:
                print(json.dumps({"fields": values}))
        start = end


if __name__ == "__main__":
    main()
