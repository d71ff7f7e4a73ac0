#!/usr/bin/env python3
"""Check `siv risk` against Storm, which solves the PRISM export of the same design.

Each folder holds a design.lus and a faults.toml. With no folder, the project's own cases are taken.
Exits with 1 if a figure differs by more than 1e-6, relatively. Needs stormpy 2 from PyPI.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOLERANCE = 1e-6
QUERY = re.compile(r'^// ((P|Pmax|Pmin|R\{"\w+"\})=\? \[.*"hazard(?:_(\d+))?" \]);$', re.MULTILINE)
KEYS = {"P": "probability", "Pmax": "max", "Pmin": "min"}


def example(name: str, *arguments: str) -> list[str]:
    design, faults = ROOT / f"lustre-examples/{name}.lus", ROOT / f"faults/{name}.toml"
    return [str(design), "--faults", str(faults), *arguments]


def folder_case(folder: Path) -> list[str]:
    return [str(folder / "design.lus"), "--faults", str(folder / "faults.toml")]


def own_cases() -> list[list[str]]:
    return [
        example("altimeter_finite", "--mission", "10 min", "--set", "F2.rate=1/h"),
        example("pneumatic"),
        *(folder_case(folder) for folder in sorted((ROOT / "tests/data/risk").iterdir())),
    ]


def storm_figures(model: str, queries: list[str]) -> list[float]:
    """Storm's answers. Means are taken in rationals, since its floats lose digits on stiff chains."""
    import stormpy  # type: ignore[import-untyped, import-not-found, unused-ignore]

    stormpy.developer.set_from_exploded_string(["--timebounded:precision", "1e-18"])
    program = stormpy.parse_prism_program(model, prism_compatibility=True)
    figures = []
    for query in queries:
        (parsed,) = stormpy.parse_properties(query, program)
        is_mean = query.startswith("R")
        chain = stormpy.build_model[stormpy.Rational if is_mean else float](program, parsed)
        environment = stormpy.environments.exact() if is_mean else None
        (initial,) = chain.initial_states
        figures.append(float(stormpy.model_checking(chain, parsed, environment=environment)[initial]))
    return figures


def output(command: list[str], timeout: float | None = None) -> str:
    result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


def mismatches(siv: str, case: list[str], timeout: float) -> int:
    properties = json.loads(output([siv, "risk", *case, "--json"]))["properties"]
    text = output([siv, "export", *case, "--format", "prism"])
    queries = QUERY.findall(text)
    if not queries:
        sys.exit(f"the export of {case[0]} has no property")
    with tempfile.NamedTemporaryFile("w", suffix=".prism") as model:
        model.write(text)
        model.flush()
        # A process of its own, so that Storm can be stopped.
        solve = [sys.executable, __file__, model.name, "--solve", *(each[0] for each in queries)]
        try:
            theirs = json.loads(output(solve, timeout).split("figures ")[1].splitlines()[0])
        except subprocess.TimeoutExpired:
            print(f"UNFINISHED {case[0]}: Storm took more than {timeout:g} s")
            return 1
    count = 0
    for (query, kind, number), expected in zip(queries, theirs, strict=True):
        risk = properties[int(number or 1) - 1]["risk"]
        key = KEYS.get(kind, "mttf_hours")
        found = math.inf if key == "mttf_hours" and risk["mttf_infinite"] else risk[key]
        agrees = found is not None and math.isclose(found, expected, rel_tol=TOLERANCE)
        print(f"{'agrees' if agrees else 'DIFFERS'} {case[0]}: {query}: siv {found}, Storm {expected}")
        count += not agrees
    return count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("siv", help="the binary")
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--mission", help="in place of each fault file's")
    parser.add_argument("--timeout", type=float, default=300, help="for Storm, in each case")
    parser.add_argument("--solve", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.solve:
        # Storm writes its own warnings to the same stream.
        print("figures", json.dumps(storm_figures(arguments.siv, arguments.solve)), flush=True)
        return 0
    mission = ["--mission", arguments.mission] if arguments.mission else []
    cases = [folder_case(folder) + mission for folder in arguments.folders] or own_cases()
    return int(sum(mismatches(arguments.siv, case, arguments.timeout) for case in cases) > 0)


if __name__ == "__main__":
    sys.exit(main())
