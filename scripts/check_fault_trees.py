#!/usr/bin/env python3
"""Hold the Open-PSA export against SCRAM: `check_fault_trees.py SIV`.

SCRAM must accept each export, and find the cut sets, probability and importance that `siv` reports.
"""

import json
import math
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
# A design, its fault file and the order. A low order leaves an undeveloped event in the tree.
CASES = [
    ("lustre-examples/altimeter.lus", "faults/altimeter.toml", "all"),
    ("lustre-examples/fuel.lus", "faults/fuel.toml", "all"),
    ("lustre-examples/fuel.lus", "faults/fuel.toml", "2"),
    ("tests/data/report/triplex.lus", "tests/data/report/triplex.toml", "all"),
    ("tests/data/report/triplex.lus", "tests/data/report/triplex.toml", "1"),
    ("tests/data/report/markup.lus", "tests/data/report/markup.toml", "all"),
]
MEASURES = {
    "MIF": "birnbaum",
    "CIF": "criticality",
    "DIF": "diagnosis",
    "RAW": "risk_achievement_worth",
    "RRW": "risk_reduction_worth",
}
# SCRAM prints six digits.
TOLERANCE = 1e-5


def run(*command: str | Path) -> str:
    """The standard output. Exit codes 1 and 3 of `siv verify` are verdicts, not errors."""
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    if done.returncode not in ((0, 1, 3) if "verify" in command else (0,)):
        sys.exit(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


def attribute(element: ET.Element, name: str) -> str | None:
    found = element.find(f"attributes/attribute[@name='{name}']")
    return None if found is None else found.attrib["value"]


def comparisons(
    model: ET.Element, report: ET.Element, properties: dict[str, Any]
) -> Iterator[tuple[str, object, object]]:
    """What is compared, what `siv` says of it, and what SCRAM says."""
    faults = {e.attrib["name"]: attribute(e, "fault") for e in model.iter("define-basic-event")}
    for tree in model.iter("define-fault-tree"):
        top, ours = tree.attrib["name"], properties[attribute(tree, "property") or ""]
        complete = attribute(tree, "complete") == "true"
        (products,) = report.findall(f"results/sum-of-products[@name='{top}']")
        theirs = {
            frozenset(faults[event.attrib["name"]] for event in product)
            for product in products.iter("product")
        }
        undeveloped = set() if complete else {frozenset([None])}
        yield f"{top}: cut sets", {frozenset(s) for s in ours["cut_sets"]} | undeveloped, theirs
        probability = float(products.attrib["probability"])
        yield f"{top}: probability", ours["risk"]["upper_bound"], probability
        # To SCRAM the undeveloped event is independent of the faults, which it is not.
        if complete:
            measured = {fault["fault"]: fault for fault in ours["risk"]["sensitivity"]["faults"]}
            events = report.findall(f"results/importance[@name='{top}']/basic-event")
            ranked = {faults[event.attrib["name"]] for event in events}
            yield f"{top}: ranked faults", {f for s in ours["cut_sets"] for f in s}, ranked
            for event in events:
                fault = measured[faults[event.attrib["name"]]]
                for abbreviation, name in MEASURES.items():
                    if fault[name] is not None:
                        figure = float(event.attrib[abbreviation])
                        yield f"{top}: {name} of {fault['fault']}", fault[name], figure


def agree(ours: object, theirs: object) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=TOLERANCE)
    return ours == theirs


def check(siv: Path, design: str, faults: str, order: str, folder: Path) -> bool:
    inputs = [design, "--faults", faults, "--order", order]
    verified = json.loads(run(siv, "verify", *inputs, "--json", "--out", folder))
    model = folder / "export.xml"
    model.write_text(run(siv, "export", *inputs, "--format", "open-psa"), encoding="utf-8")
    run("scram", "--validate", model)
    run("scram", "--validate", folder / "fault-trees/open-psa.xml")
    report = run("scram", "--bdd", "--probability", "true", "--importance", "true", model)
    properties = {entry["name"]: entry for entry in verified["properties"]}
    compared = list(comparisons(ET.parse(model).getroot(), ET.fromstring(report), properties))
    wrong = [line for line in compared if not agree(*line[1:])]
    print(f"{design}, order {order}: {len(compared) - len(wrong)} of {len(compared)} agree")
    for what, ours, theirs in wrong:
        print(f"  {what}: siv gives {ours}, SCRAM {theirs}")
    return bool(compared) and not wrong


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    siv = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        passed = [check(siv, *case, Path(scratch, str(n))) for n, case in enumerate(CASES)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
