"""Compares what protosniff and python-can's `seeedstudio` interface write to an adapter and read from one.

Each of the two has a pseudo-terminal, and this script carries the bytes of one to the other.

usage: usbcan_peer.py PROGRAM
"""

import json
import os
import random
import select
import subprocess
import sys
import tempfile
import tty
from pathlib import Path

import can

SET_UP_LENGTH = 20
STATUS_REQUEST = bytes([0xAA, 0x55, 0x04, *[0] * 16, 0x04])
BITRATES = [5, 10, 20, 50, 100, 125, 200, 250, 400, 500, 800, 1000]


class Terminal:
    def __init__(self) -> None:
        self.adapter, port = os.openpty()
        tty.setraw(port)
        self.name = os.ttyname(port)

    def read(self, count: int) -> bytes:
        """The next bytes that were written to the adapter, apart from requests for its status."""
        found = b""
        while len(found) < count:
            assert select.select([self.adapter], [], [], 30)[0], f"only {found.hex()} came"
            found += os.read(self.adapter, count - len(found))
            if found.startswith(STATUS_REQUEST[:3]):
                found += self.read(max(len(STATUS_REQUEST) - len(found), 0))
                found = found.removeprefix(STATUS_REQUEST)
        return found


def any_frame(rng: random.Random) -> can.Message:
    """A remote frame asks for no bytes, since python-can cannot read back its own that ask for more."""
    extended, remote = rng.random() < 0.5, rng.random() < 0.1
    data = bytes(rng.choice([0xAA, 0x55, rng.randrange(256)]) for _ in range(0 if remote else rng.randrange(9)))
    number = rng.getrandbits(rng.choice([8, 29]) if extended else 11)
    return can.Message(arbitration_id=number, is_extended_id=extended, is_remote_frame=remote, data=data)


def identifier(frame: can.Message) -> str:
    return f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}"


def packet_length(frame: can.Message) -> int:
    return (7 if frame.is_extended_id else 5) + len(frame.data)


def we_send(program: str, frames: list[can.Message], bitrate: int, log: Path) -> None:
    log.write_text("".join(f"(0.0) can0 {identifier(f)}#{'R' * f.is_remote_frame}{f.data.hex()}\n" for f in frames))
    ours, theirs = Terminal(), Terminal()
    command = [program, "replay", str(log), f"usbcan:{ours.name}", "--bitrate", str(bitrate)]
    with can.Bus(theirs.name, "seeedstudio", bitrate=bitrate, timeout=30) as bus:
        subprocess.run(command, check=True, capture_output=True)
        assert ours.read(SET_UP_LENGTH) == theirs.read(SET_UP_LENGTH), bitrate
        for frame in frames:
            packet = ours.read(packet_length(frame))
            bus.send(frame)
            assert packet == theirs.read(len(packet)), frame
            os.write(theirs.adapter, packet)
            received = bus.recv(30)
            assert received and received.equals(frame, None, check_channel=False, check_direction=False), frame


def we_listen(program: str, frames: list[can.Message]) -> None:
    ours, theirs = Terminal(), Terminal()
    command = [program, "sniff", f"usbcan:{ours.name}", "--bitrate", "500000", "--duration", "60", "-o", "jsonl"]
    bus = can.Bus(theirs.name, "seeedstudio", bitrate=500_000, operation_mode="silent")
    with bus, subprocess.Popen(command, stdout=subprocess.PIPE) as sniffer:
        try:
            assert sniffer.stdout and ours.read(SET_UP_LENGTH) == theirs.read(SET_UP_LENGTH)
            for frame in frames:
                bus.send(frame)
                os.write(ours.adapter, theirs.read(packet_length(frame)))
            for frame in frames:
                record = json.loads(sniffer.stdout.readline())
                found = (record["id"], record["raw"], "remote" in record.get("flags", []))
                assert found == (identifier(frame), frame.data.hex(), frame.is_remote_frame), (record, frame)
        finally:
            sniffer.terminate()


def main(program: str) -> None:
    rng = random.Random(3)
    with tempfile.TemporaryDirectory() as scratch:
        for kilobits in BITRATES:
            we_send(program, [any_frame(rng) for _ in range(25)], 1000 * kilobits, Path(scratch, "frames.log"))
    we_listen(program, [any_frame(rng) for _ in range(200)])
    print("the set-ups and the frames agree")


if __name__ == "__main__":
    main(sys.argv[1])
