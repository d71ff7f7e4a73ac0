#!/usr/bin/env python3
"""Verify each folder's design.lus with its faults.toml, and check the certificate with each solver.

Prints the CPU seconds of every step, and exits with 1 if a certificate does not hold.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(command: list[str], folder: Path) -> tuple[subprocess.CompletedProcess[str], float]:
    before = cpu_seconds()
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return result, cpu_seconds() - before


def failures(siv: str, folder: Path, solvers: list[str], timeout: str, extra: list[str]) -> int:
    """How many of the checks of one folder's certificate fail."""
    faults = ["--faults", "faults.toml"] if (folder / "faults.toml").exists() else []
    inputs = ["design.lus", *faults, "--timeout", timeout]
    with tempfile.TemporaryDirectory() as out:
        _, seconds = run([siv, "verify", *inputs, "--out", out, *extra], folder)
        cells, complaints = [f"{folder.name:24} verify {seconds:6.2f}"], []
        for solver in ["", *solvers]:
            choice = ["--solver", solver] if solver else []
            check = [siv, "check", f"{out}/certificate.json", *inputs, *choice]
            result, seconds = run(check, folder)
            cells.append(f"{solver or 'built-in'} {seconds:6.2f}")
            if result.returncode != 0:
                complaints.append(f"  exit {result.returncode}: {result.stderr.strip()}")
    print("   ".join(cells), *complaints, sep="\n", flush=True)
    return len(complaints)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("siv", type=Path)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--solver", action="append", help="another solver (default: cvc5)")
    parser.add_argument("--mode", default="auto", help="passed to `siv verify`")
    parser.add_argument("--timeout", default="60", help="seconds for each step")
    options = parser.parse_args()
    siv, solvers = str(options.siv.resolve()), options.solver or ["cvc5"]
    extra = ["--mode", options.mode]
    failed = sum(failures(siv, f, solvers, options.timeout, extra) for f in options.folders)
    print(f"{len(options.folders) * (1 + len(solvers)) - failed} checks passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
