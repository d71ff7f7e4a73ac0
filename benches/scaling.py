#!/usr/bin/env python3
"""How time and memory grow with a design's size: `benches/scaling.py target/release/siv`.

The property reads every equation. All engines are off, so a run reads, checks, flattens, slices and
simplifies the design, and ends as `unknown` where the search would begin.
"""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def design(cells: int) -> str:
    names = range(1, cells + 1)
    text = "node Cell(before: int; go: bool) returns (after: int);\nlet\n"
    text += "  after = 0 -> if go and before > pre after then before else pre after + 1;\ntel\n"
    text += "node Main(x0: int; go: bool) returns (ok: bool);\nvar\n" + "".join(f"  x{i}: int;\n" for i in names)
    text += "let\n" + "".join(f"  x{i} = Cell(x{i - 1} + {i}, go);\n" for i in names)
    return text + f"  ok = true -> x{cells} > pre x{cells};\n  --%PROPERTY ok;\ntel\n"


def measure(siv: str, file: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.monotonic()
    command = [siv, "verify", str(file), "--without", "bmc,simulation,induction,invariants,ic3,pruning"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != 3:
        raise SystemExit(f"siv did not end as unknown on {file.name}")
    return time.monotonic() - start, usage.ru_maxrss / 1024


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for cells in (4_500, 45_000):
            file = Path(folder, f"cells{cells}.lus")
            file.write_text(design(cells))
            rows.append((file.stat().st_size / 1000, *min(measure(sys.argv[1], file) for _ in range(2))))
            print("{:.0f} kB: {:.2f} s, {:.0f} MB".format(*rows[-1]), flush=True)
    print("growth: size {:.1f}, time {:.1f}, memory {:.1f}".format(*(b / a for a, b in zip(*rows))))


if __name__ == "__main__":
    main()
