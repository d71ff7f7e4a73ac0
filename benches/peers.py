#!/usr/bin/env python3
"""Runs siv and a peer model checker on each design of a folder, and compares them.

    SIV_PEER='jkind -solver z3' benches/peers.py DESIGNS --plot cactus.svg

The two take turns on each file, so both meet the same machine. The peer gets the file as its last
argument. Its verdict is read from the summary that JKind or Kind 2 prints. The exit code is 1 if
the two contradict each other.
"""

from __future__ import annotations

import argparse
import contextlib
import csv
import math
import os
import re
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Verdict = Literal["valid", "invalid", "unknown"]


@dataclass(frozen=True)
class Run:
    verdict: Verdict
    seconds: float
    # Of the largest single process, so a peer's external solvers are not added to it.
    megabytes: float

    @property
    def decided(self) -> bool:
        return self.verdict != "unknown"


def siv_verdict(code: int, _output: str) -> Verdict:
    return "valid" if code == 0 else "invalid" if code == 1 else "unknown"


def peer_verdict(code: int, output: str) -> Verdict:
    if re.search(r"^INVALID PROPERT|: invalid after ", output, re.MULTILINE):
        return "invalid"
    if code < 0 or re.search(r"^UNKNOWN PROPERT|: unknown|: true up to ", output, re.MULTILINE):
        return "unknown"
    return "valid" if re.search(r"^VALID PROPERT|: valid", output, re.MULTILINE) else "unknown"


def measure(command: list[str], limit: float, read: Callable[[int, str], Verdict]) -> Run:
    """Runs the command in a process group of its own, which is ended at the limit."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, start_new_session=True
        )

        def end_group() -> None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        timer = threading.Timer(limit, end_group)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        finally:
            timer.cancel()
            end_group()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        verdict = read(process.returncode, output.read().decode(errors="replace"))
    return Run(verdict, seconds, usage.ru_maxrss / 1024)


def cactus(results: dict[str, list[Run]], limit: float) -> str:
    """For each tool, how many files it decides within a given time each, on a log scale."""
    left, right, top, bottom = 70, 620, 20, 350
    files = max(len(runs) for runs in results.values())
    lowest, highest = -2, math.ceil(math.log10(max(limit, 0.1)))

    def x(count: float) -> float:
        return left + (right - left) * count / files

    def y(seconds: float) -> float:
        power = max(math.log10(seconds), lowest)
        return bottom - (bottom - top) * (power - lowest) / (highest - lowest)

    def text(at_x: float, at_y: float, words: str, anchor: str, colour: str = "#222") -> str:
        place = f'x="{at_x:.1f}" y="{at_y:.1f}" text-anchor="{anchor}"'
        return f'<text {place} fill="{colour}">{words}</text>'

    parts = ['<rect width="640" height="400" fill="white"/>']
    for seconds in (10.0**power for power in range(lowest, highest + 1)):
        parts.append(f'<path d="M{left} {y(seconds):.1f}H{right}" stroke="#ddd"/>')
        parts.append(text(left - 8, y(seconds) + 4, f"{seconds:g} s", "end"))
    for count in sorted({files * quarter // 4 for quarter in range(5)}):
        parts.append(text(x(count), bottom + 18, str(count), "middle"))
    parts.append(text(x(files / 2), bottom + 40, "files decided within the time each", "middle"))
    for row, ((name, runs), colour) in enumerate(zip(results.items(), ["#0072b2", "#d55e00"])):
        times = sorted(run.seconds for run in runs if run.decided)
        points = " ".join(f"{x(n):.1f},{y(seconds):.1f}" for n, seconds in enumerate(times, 1))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(text(left + 12, top + 20 + 18 * row, f"{name}: {len(times)}", "start", colour))
    head = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 400" font-family="sans-serif"'
    return "\n".join([f'<svg {head} font-size="13">', *parts, "</svg>\n"])


def summarise(results: dict[str, list[Run]]) -> None:
    for name, runs in results.items():
        times = [run.seconds for run in runs if run.decided]
        mean = f"{statistics.geometric_mean(times):.3f} s" if times else "none"
        peak = max(run.megabytes for run in runs)
        print(f"{name}: {len(times)} of {len(runs)} decided, geometric mean {mean}, peak {peak:.0f} MB")
    pairs = zip(results["siv"], results["peer"])
    ratios = [peer.seconds / own.seconds for own, peer in pairs if own.decided and peer.decided]
    if ratios:
        ratio = statistics.geometric_mean(ratios)
        print(f"peer's time over siv's, on the {len(ratios)} files that both decide: {ratio:.1f}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("designs", type=Path, help="a folder, searched for *.lus")
    parser.add_argument("--siv", default=str(Path(__file__).parents[1] / "target/release/siv"))
    parser.add_argument("--timeout", type=float, default=10, help="seconds for each run (10)")
    parser.add_argument("--every", type=int, default=1, help="take every n-th file")
    parser.add_argument("--plot", type=Path, help="write a cactus plot to this SVG file")
    parser.add_argument("--table", type=Path, help="write every run to this CSV file")
    args = parser.parse_args()
    peer = shlex.split(os.environ.get("SIV_PEER", ""))
    files: list[Path] = sorted(args.designs.rglob("*.lus"))[:: max(args.every, 1)]
    if not peer:
        parser.error("set SIV_PEER to the peer's command")
    if not files:
        parser.error(f"no .lus file under {args.designs}")

    results: dict[str, list[Run]] = {"siv": [], "peer": []}
    contradictions = 0
    for file in files:
        try:
            own = measure([args.siv, "verify", str(file)], args.timeout, siv_verdict)
            other = measure([*peer, str(file)], args.timeout, peer_verdict)
        except OSError as error:
            parser.error(str(error))
        results["siv"].append(own)
        results["peer"].append(other)
        if own.decided and other.decided and own.verdict != other.verdict:
            contradictions += 1
            print(f"{file}: siv says {own.verdict}, the peer {other.verdict}")

    summarise(results)
    if args.plot:
        args.plot.write_text(cactus(results, args.timeout))
    if args.table:
        with args.table.open("w", newline="") as table:
            writer = csv.writer(table)
            writer.writerow(["file", "tool", "verdict", "seconds", "megabytes"])
            for tool, runs in results.items():
                for file, run in zip(files, runs):
                    writer.writerow([file, tool, run.verdict, f"{run.seconds:.4f}", round(run.megabytes)])
    return 1 if contradictions else 0


if __name__ == "__main__":
    sys.exit(main())
