"""Drives protosniff from pytest. For a real pack, put its port, profile, meter and supply in BENCH."""

import json
import os
import subprocess
from typing import Any

import pytest

BENCH = ["sim:pack", "--profile", "lfp-48v"]


@pytest.fixture(scope="module")
def events() -> list[dict[str, Any]]:
    command = [os.environ.get("PROTOSNIFF", "protosniff"), "test", "charge", *BENCH, "--yes", "--output", "jsonl"]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=False)
    assert ran.returncode != 2, ran.stderr
    return [json.loads(line) for line in ran.stdout.splitlines()]


def test_the_pack_passes(events: list[dict[str, Any]]) -> None:
    # Only the last event is the verdict: trouble at the end takes back what the cases seemed to show.
    assert events[-1]["verdict"] == "pass", events[-1]["reason"]


def test_the_pack_stops_when_the_link_is_lost(events: list[dict[str, Any]]) -> None:
    (case,) = (event for event in events if event["event"] == "case" and event["name"] == "link-loss")
    assert case["verdict"] == "pass", case["reason"]
