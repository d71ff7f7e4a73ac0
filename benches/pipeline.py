#!/usr/bin/env python3
"""How classification, reanalysis and checking scale with the number of components.

    benches/pipeline.py target/release/siv [STAGES...]

The design is a chain of stages, each three filters and a voter, with a value fault on each filter's
input. If SIV_PEER holds a command, such as JKind's, it is run on the Lustre export in the same run.
"""
import argparse
import json
import os
import shlex
import signal
import subprocess
import tempfile
import time
from pathlib import Path

LANES = ("left", "mid", "right")


def within(signal_name: str) -> str:
    return f"-100.0 <= {signal_name} and {signal_name} <= 100.0"


def design(stages: int, contracts: bool, retuned: bool) -> str:
    def contract(text: str) -> str:
        return f"(*@contract {text} *)\n" if contracts else ""

    pairs = [("p", "q"), ("p", "r"), ("q", "r")]
    between = " and ".join(f"(out {op} {x} or out {op} {y})" for op in ("<=", ">=") for x, y in pairs)
    text = "node Median(p, q, r: real) returns (out: real);\n" + contract(f"guarantee {between};")
    text += "var low, high: real;\nlet\n  low = if p < q then p else q;\n  high = if p < q then q else p;\n"
    text += "  out = if r < low then low else if r > high then high else r;\ntel\n"
    equations = []
    for stage in range(stages):
        weight = 200 + 5 * stage + (40 if retuned and stage == 0 else 0)
        text += f"node Smooth{stage}(raw: real) returns (out: real);\n"
        text += contract(f"assume {within('raw')}; guarantee {within('out')};")
        text += f"var trend: real;\nlet\n  trend = raw -> pre trend + {weight}.0 / 1000.0 * (raw - pre trend);\n"
        text += "  out = raw -> (2.0 * trend + raw + pre out) / 4.0;\ntel\n"
        equations += [f"{lane}{stage} = Smooth{stage}(signal{stage});" for lane in LANES]
        equations.append(f"signal{stage + 1} = Median({', '.join(f'{lane}{stage}' for lane in LANES)});")
    names = ", ".join(equation.split()[0] for equation in equations)
    text += f"node Chain(signal0: real) returns (bounded: bool);\nvar {names}: real;\nlet\n"
    text += "\n".join([f"assert {within('signal0')};", *equations, f"bounded = {within(f'signal{stages}')};"])
    return text + "\n--%PROPERTY bounded;\ntel\n"


def faults(stages: int) -> str:
    names = [f"{lane}{stage}" for stage in range(stages) for lane in LANES]
    entries = [f'[[fault]]\nname = "{name}"\ntarget = "{name}.raw"\nkind = "value"\nrate = "1e-5/h"\n' for name in names]
    return '[system]\nmission = "10 h"\n' + "".join(entries)


def timed(command: list[str], folder: Path, limit: float) -> tuple[float, str | None]:
    """The seconds that a command took, and its output unless it ran past the limit."""
    start = time.monotonic()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, start_new_session=True
    ) as process:
        try:
            return_text: str | None = process.communicate(timeout=limit)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return_text = None
    return time.monotonic() - start, return_text


def row(siv: str, stages: int, contracts: bool, limit: float, folder: Path) -> list[str]:
    (folder / "chain.lus").write_text(design(stages, contracts, retuned=False))
    (folder / "retuned.lus").write_text(design(stages, contracts, retuned=True))
    (folder / "faults.toml").write_text(faults(stages))

    def verify(file: str, *flags: str) -> str:
        command = [siv, "verify", file, "--faults", "faults.toml", "--json", "--timeout", str(limit), *flags]
        seconds, output = timed(command, folder, limit + 30)
        result = next(p for p in json.loads(output or "")["properties"] if p["name"] == "bounded")
        unknown = sum(entry["class"] == "unknown" for entry in result["fault_sets"])
        if not unknown and len(result["cut_sets"]) != 3 * stages:
            raise SystemExit(f"{len(result['cut_sets'])} cut sets in {stages} stages")
        return f"{seconds:.2f} s" + (f" ({unknown} unknown)" if unknown else "")

    cells = [str(stages), "yes" if contracts else "no", verify("chain.lus", "--mode", "compositional", "--out", "old")]
    cells.append(verify("retuned.lus", "--mode", "compositional", "--baseline", "old/certificate.json", "--out", "new"))
    check = [siv, "check", "new/certificate.json", "retuned.lus", "--faults", "faults.toml"]
    start = time.monotonic()
    subprocess.run(check, cwd=folder, check=True, capture_output=True)
    cells.append(f"{time.monotonic() - start:.2f} s")
    if contracts:
        return [*cells, "", ""]
    cells.append(verify("chain.lus", "--mode", "monolithic", "--out", "whole"))
    if peer := os.environ.get("SIV_PEER"):
        # With one fault allowed the property holds, so the peer has a proof to find: part of siv's job.
        export = [siv, "export", "chain.lus", "--faults", "faults.toml", "--format", "lustre", "--order", "1"]
        (folder / "export.lus").write_bytes(subprocess.run(export, cwd=folder, check=True, capture_output=True).stdout)
        seconds, output = timed([*shlex.split(peer), "export.lus"], folder, limit)
        cells.append(f"{seconds:.2f} s" if output and "valid" in output.lower() else "undecided")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("siv", type=Path)
    parser.add_argument("stages", type=int, nargs="*", default=[5, 10, 20, 40, 80])
    parser.add_argument("--timeout", type=float, default=20, help="seconds for one run")
    options = parser.parse_args()
    print("| Stages | Contracts | Compositional | Upgrade | Check | Monolithic | Peer, single faults |")
    print("|---" * 7 + "|")
    for contracts in (True, False):
        for stages in options.stages:
            with tempfile.TemporaryDirectory() as folder:
                cells = row(str(options.siv.resolve()), stages, contracts, options.timeout, Path(folder))
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
