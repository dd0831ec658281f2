"""Decode a raw capture to JSON Lines with Scapy, as a peer for the benchmark."""

import json
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

FRAME = 9
START = 0x46
EXTENDED = 0xFF
CHEMISTRIES = ["nicd", "nimh", "lead-acid", "nmc", "lfp", "lmo"]
OPCODES = ["null", "query", "response", "set", "done"]
FLAGS = ["null"] + [
    f"{end}-{quantity}"
    for quantity in ("voltage", "current", "temperature")
    for end in ("min", "max")
]

# Imported by name, so that this file type-checks where Scapy is not installed.
fields = import_module("scapy.fields")
packet = import_module("scapy.packet")


def layer(name: str, **layout: type) -> type:
    """Make a Scapy packet class with these fields."""
    fields_desc = [kind(field, 0) for field, kind in layout.items()]
    return type(name, (packet.Packet,), {"fields_desc": fields_desc})


Basic = layer(
    "Basic",
    start=fields.ByteField,
    chemistry=fields.ByteField,
    voltage=fields.ShortField,
    current=fields.ShortField,
    temperature=fields.ByteField,
    reserved=fields.ByteField,
    checksum=fields.ByteField,
)
Extended = layer(
    "Extended",
    start=fields.ShortField,
    opcode=fields.ShortField,
    flag=fields.ShortField,
    data=fields.ShortField,
    checksum=fields.ByteField,
)


def remainder(crc: int) -> int:
    """Give one entry of the CRC-8/SMBUS table."""
    for _ in range(8):
        crc = (crc << 1 ^ 0x107) if crc & 0x80 else crc << 1
    return crc


TABLE = [remainder(byte) for byte in range(256)]


def record(raw: bytes) -> dict[str, Any]:
    """Dissect one frame."""
    if raw[1] == EXTENDED:
        frame = Extended(raw)
        return {
            "kind": "extended",
            "opcode": OPCODES[frame.opcode],
            "flag": FLAGS[frame.flag],
            "data": frame.data,
        }
    frame = Basic(raw)
    return {
        "kind": "basic",
        "chemistry": CHEMISTRIES[frame.chemistry],
        "voltage": frame.voltage / 100,
        "current": frame.current / 100,
        "temperature": frame.temperature - 50,
    }


def main() -> None:
    """Print every frame of the file that the command line names."""
    capture = Path(sys.argv[1]).read_bytes()
    at = 0
    while at + FRAME <= len(capture):
        raw = capture[at : at + FRAME]
        if raw[0] == START and reduce(lambda crc, b: TABLE[crc ^ b], raw, 0) == 0:
            sys.stdout.write(json.dumps({**record(raw), "raw": raw.hex()}) + "\n")
            at += FRAME
        else:
            at += 1


if __name__ == "__main__":
    main()
