"""Runs the Windows program against mock devices on a COM port. `.ci/windows` starts Wine and gives the build's folder."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from devices import PERIOD, TIMEOUT, Bench

BUILD = Path(sys.argv[1])
PATIENCE = 240
EVENTS = {"Ctrl-C": 0, "Ctrl-Break": 1, "closing the window": 2, "logging off": 5, "shutting down": 6}
# Given no number, the console ends the program as the Task Manager does.
TERMINATE = b"kill\n"
PROFILE = f"""
[battery]
chemistry = "lfp"
charge_voltage = 58.4
max_charge_current = 3
[link]
period_ms = {PERIOD * 1000:.0f}
timeout_ms = {TIMEOUT * 1000:.0f}
handshake = "query"
[meter]
read = "MEAS:CURR?"
[test]
max_gap_ms = 500
"""


class Session:
    def __init__(self, folder: Path, bench: Bench) -> None:
        self.folder = folder
        self.bench = bench
        self.command = [str(BUILD / "protosniff.exe"), "test", "charge", "COM9", "--profile", "pack.toml", "--yes"]
        self.command += ["--meter", bench.address, "--supply", bench.address, "--report", "报告"]

    def start(self, command: list[str]) -> "subprocess.Popen[bytes]":
        with open(self.folder / "log", "wb") as log:
            return subprocess.Popen(["wine", *command], cwd=self.folder, stdin=subprocess.PIPE, stdout=log, stderr=log)

    def expect(self, holds: bool, what: str) -> None:
        if not holds:
            sys.exit(f"{(self.folder / 'log').read_text(errors='replace')}\nexpected {what}")

    def deliver(self, event: bytes) -> "subprocess.Popen[bytes]":
        """Starts the program under the stand-in for a console, which delivers `event` once the supply is on."""
        line = subprocess.list2cmdline(["Z:" + self.command[0].replace("/", "\\"), *self.command[1:]])
        console, deadline = self.start([str(BUILD / "console.exe"), line]), time.monotonic() + PATIENCE
        while not self.bench.is_on:
            self.expect(console.poll() is None and time.monotonic() < deadline, "the supply to come on")
            time.sleep(0.05)
        console.communicate(event, PATIENCE)
        return console

    def ends(self, program: "subprocess.Popen[bytes]", status: int, verdict: str) -> None:
        self.expect(program.wait(PATIENCE) == status, f"exit status {status}, not {program.returncode}")
        self.expect(not self.bench.is_on, "the supply to be off")
        report: dict[str, Any] = json.loads((self.folder / "报告/report.json").read_bytes())
        self.expect(report["verdict"] == verdict and report["supply_confirmed_off"], f"a report of {verdict}")


@contextmanager
def session(bench: Bench, hold_ms: int) -> Iterator[Session]:
    port = Path(os.environ["WINEPREFIX"]) / "dosdevices/com9"
    port.unlink(missing_ok=True)
    port.symlink_to(os.ttyname(bench.port))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pack.toml").write_text(f"{PROFILE}hold_ms = {hold_ms}\n")
        try:
            yield Session(Path(folder), bench)
        finally:
            bench.has_ended.set()
            port.unlink()


def a_sound_pack_passes() -> None:
    with session(Bench(), hold_ms=2000) as test:
        test.ends(test.start(test.command), 0, "pass")
    print("COM9: a sound pack passes", flush=True)


def a_flawed_pack_fails() -> None:
    with session(Bench(checks_checksums=False), hold_ms=2000) as test:
        test.ends(test.start([*test.command, "--case", "bad-checksum"]), 1, "fail")
    print("COM9: a pack that ignores checksums fails", flush=True)


def the_supply_goes_off_after(event: str) -> None:
    with session(Bench(), hold_ms=600_000) as test:
        test.ends(test.deliver(b"%d\n" % EVENTS[event]), 3, "inconclusive")
    print(f"{event} leaves the supply off, and the report is written", flush=True)


def the_guard_switches_off_after_a_kill() -> None:
    with session(Bench(), hold_ms=600_000) as test:
        test.deliver(TERMINATE)
        deadline = time.monotonic() + PATIENCE
        while test.bench.is_on:
            test.expect(time.monotonic() < deadline, "the guard to switch off")
            time.sleep(0.05)
    print("the guard of a killed run switches the supply off", flush=True)


if __name__ == "__main__":
    the_guard_switches_off_after_a_kill()
    for name in EVENTS:
        the_supply_goes_off_after(name)
    a_flawed_pack_fails()
    a_sound_pack_passes()
