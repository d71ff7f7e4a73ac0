#!/usr/bin/env python3
"""Open the report in headless Chromium, and the FMEA as a workbook: `check_report.py SIV`.

Needs `chromium` on the PATH, and the Python packages `playwright` and `openpyxl`.
"""

import csv
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from openpyxl import load_workbook
from playwright.sync_api import Page, expect, sync_playwright

DATA = Path(__file__).resolve().parent.parent / "tests/data/report"
QUIET = ["--disable-gpu", "--disable-quic"]


def verify(siv: Path, name: str, folder: Path) -> Path:
    inputs = [DATA / f"{name}.lus", "--faults", DATA / f"{name}.toml"]
    done = subprocess.run(
        [siv, "verify", *map(str, inputs), "--out", folder / name], capture_output=True, check=False
    )
    assert done.returncode == 1, done.stderr.decode()
    return folder / name


def work_the_filter(page: Page) -> None:
    rows = page.locator(".matrix tbody th:visible")
    columns = page.locator(".matrix thead th:visible")
    expect(rows).to_have_text(["A", "B", "C", "V", "L"])
    page.fill("[type=search]", "sensor a, lamp")
    expect(rows).to_have_text(["A", "L"])
    page.check("[type=checkbox]")
    expect(rows).to_have_text(["A"])
    expect(columns).to_have_text(["alone", "B", "C"])


def work_a_run(page: Page) -> None:
    """A and B begin in step 0, and their lanes outvote the third in step 1."""
    page.locator("td.c:visible").first.click()
    run = page.locator(".run", has=page.locator("summary", has_text="A + B"))
    verdict = run.locator("tr.property [data-values]")
    expect(run).to_have_attribute("open", "")
    expect(verdict).to_have_text(["true", "false"])
    expect(run.locator(".part.on .name")).to_have_text(["a", "b", "voted", "ok"])
    run.locator("[type=range]").fill("0")
    expect(verdict).to_have_text(["true", "true"])
    expect(run.locator("tr.fault [data-values]")).to_have_text(["false", "true"] * 2)


def print_it(page: Page) -> None:
    assert page.pdf().startswith(b"%PDF")
    expect(page.locator(".matrix tbody th:visible")).to_have_count(5)
    expect(page.locator(".run[open]")).to_have_count(4)


def read_markup_as_text(page: Page) -> None:
    expect(page.locator("nav .property")).to_have_text("../<b>&'ok'</b>")
    expect(page.locator("#fmea")).to_contain_text("</title></svg><script>alert(1)</script>")
    expect(page.locator("script")).to_have_count(1)
    expect(page.locator("img")).to_have_count(0)
    page.check("[type=checkbox]")
    page.locator("td.c:visible").last.click()


def check_workbook(pack: Path) -> None:
    """It holds what the CSV holds, and no formula."""
    cells = list(load_workbook(pack / "fmea.xlsx")["FMEA"].iter_rows())
    with (pack / "fmea.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.reader(file))
    for row, fields in zip(cells, table, strict=True):
        for cell, field in zip(row, fields, strict=True):
            assert cell.data_type != "f", cell.value
            if isinstance(cell.value, int | float):
                assert abs(cell.value - float(field)) <= 1e-6 * cell.value, field
            else:
                assert (cell.value or "") == field.removeprefix("'"), (cell.value, field)


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if len(sys.argv) != 2 or not chromium:
        sys.exit(__doc__)
    visits = {
        "triplex": [work_the_filter, work_a_run, print_it],
        "markup": [read_markup_as_text],
    }
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        problems: list[str] = []
        requests: list[str] = []
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda request: requests.append(request.url))
        for name, steps in visits.items():
            pack = verify(Path(sys.argv[1]).resolve(), name, Path(scratch))
            check_workbook(pack)
            requests.clear()
            page.goto((pack / "report.html").as_uri())
            for step in steps:
                step(page)
            assert not problems, problems
            assert requests == [(pack / "report.html").as_uri()], requests
            print(f"{name}: the page and the workbook are in order")


if __name__ == "__main__":
    main()
