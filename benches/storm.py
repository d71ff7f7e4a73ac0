#!/usr/bin/env python3
"""Time `siv risk` beside Storm, from model text to one probability, with peak memory.

Storm gets siv's PRISM export and its default settings. Its time leaves out the start of Python and
the import of stormpy; siv's is that of its whole process. Needs stormpy 2 from PyPI.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

QUEUES = """
const CAP: int = 9;
node Queue(arrives, leaves: bool) returns (length: int; busy, free: bool);
let
  length = 0 -> pre length + (if arrives then 1 else 0) - (if leaves then 1 else 0);
  busy = length > 0;
  free = length < CAP;
tel
node Line(arrives, first, second, leaves: bool) returns (ok: bool);
var a, b, c: int; a_busy, b_busy, c_busy, a_free, b_free, c_free, passes1, passes2: bool;
let
  a, a_busy, a_free = Queue(arrives, first);
  b, b_busy, b_free = Queue(first, second);
  c, c_busy, c_free = Queue(second, leaves);
  passes1 = a_busy and b_free;
  passes2 = b_busy and c_free;
  ok = a_free;
  --%PROPERTY ok;
tel
"""
QUEUE_FAULTS = """
event = [
  { name = "arrives", rate = "3/s" },
  { name = "first", rate = "2/s", when = "passes1" },
  { name = "second", rate = "1.5/s", when = "passes2" },
  { name = "leaves", rate = "1/s", when = "c_busy" },
]
"""
DRIFT = """
const CAP: int = 9;
node Axis(gust: int) returns (x: int);
let
  x = 0 -> if pre x + gust < 0 then 0 else if pre x + gust > CAP then CAP else pre x + gust;
tel
node Drift(north, east: int) returns (ok: bool);
let
  ok = Axis(north) + 2 * Axis(east) < 3 * CAP - CAP div 4;
  --%PROPERTY ok;
tel
"""
DRIFT_FAULTS = """
system = { timing = "periodic" }
input = [{ name = "north", uniform = [0, 2] }, { name = "east", uniform = [-1, 1] }]
"""


@dataclass
class Run:
    output: str
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(command: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    cpu = usage.ru_utime + usage.ru_stime
    return Run(output, time.perf_counter() - start, cpu, usage.ru_maxrss / 1024)


def solve_with_storm(model: Path) -> None:
    import stormpy  # type: ignore[import-untyped, import-not-found, unused-ignore]

    query = re.findall(r"^// (P=\?.*);$", model.read_text(), re.MULTILINE)[0]
    start, cpu = time.perf_counter(), time.process_time()
    program = stormpy.parse_prism_program(str(model), prism_compatibility=True)
    properties = stormpy.parse_properties(query, program)
    chain = stormpy.build_model(program, properties)
    result = stormpy.model_checking(chain, properties[0], only_initial_states=True)
    value = float(result[next(iter(chain.initial_states))].value)
    figures = [value, time.perf_counter() - start, time.process_time() - cpu]
    print("figures", json.dumps(figures), flush=True)


def cases(folder: Path, quick: bool) -> dict[str, list[str]]:
    def written(name: str, design: str, faults: str, cap: int, mission: str) -> list[str]:
        (folder / f"{name}.lus").write_text(design)
        (folder / f"{name}.toml").write_text(faults)
        files = [str(folder / f"{name}.lus"), "--faults", str(folder / f"{name}.toml")]
        return [*files, "--set", f"CAP={cap}", "--mission", mission]

    def example(name: str, mission: str) -> list[str]:
        files = [f"{ROOT}/lustre-examples/{name}.lus", "--faults", f"{ROOT}/faults/{name}.toml"]
        return [*files, "--mission", mission]

    side, width = (40, 300) if quick else (100, 1000)
    return {
        "stiff: altimeter, 1e6 ticks": example("altimeter_finite", "1000000 ticks"),
        "stiff: pneumatic, 1e6 h": example("pneumatic", "1e6 h"),
        "queues, small": written("queues", QUEUES, QUEUE_FAULTS, 20, "20 s"),
        "queues": written("queues", QUEUES, QUEUE_FAULTS, side, f"{side} s"),
        "drift, periodic": written("drift", DRIFT, DRIFT_FAULTS, width // 2, f"{width} ticks"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("siv", help="the binary")
    parser.add_argument("--quick", action="store_true", help="smaller chains")
    parser.add_argument("--solve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.solve:
        return solve_with_storm(Path(arguments.siv))
    print("| Chain | States | siv: s, CPU s, MB | Storm: s, CPU s, MB | Time ratio | CPU ratio | Difference |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, case in cases(Path(folder), arguments.quick).items():
            model = Path(folder) / "model.prism"
            model.write_text(measure([arguments.siv, "export", *case, "--format", "prism"]).output)
            exported = re.findall(r"within the mission: (.*)", model.read_text())[0]
            ours = measure([arguments.siv, "risk", *case, "--property", exported, "--no-mttf", "--json"])
            risk = json.loads(ours.output)["properties"][0]["risk"]
            storm = measure([sys.executable, __file__, str(model), "--solve"])
            value, seconds, cpu = json.loads(storm.output.split("figures ")[1].splitlines()[0])
            print(
                f"| {name} | {risk['states']} | {ours.seconds:.3f}, {ours.cpu_seconds:.3f}, {ours.megabytes:.0f}"
                f" | {seconds:.2f}, {cpu:.2f}, {storm.megabytes:.0f} | {seconds / ours.seconds:.1f}"
                f" | {cpu / ours.cpu_seconds:.1f} | {abs(value - risk['probability']):.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
