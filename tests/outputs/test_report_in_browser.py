import json
import os
import re
import shutil
import subprocess

import pytest

from pipeline.outputs.report import write_report
from tests.outputs.reading import Page

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")

# Measures the page as laid out: whether anything spills out of it, and each chart's bars.
PROBE = """<script>
const right = document.querySelector("main").getBoundingClientRect().right;
const spilt = [...document.querySelectorAll("main *")].filter(e => e.getBoundingClientRect().right > right + 2);
const charts = [...document.querySelectorAll("table.chart")].map(chart => [...chart.rows].map(row => ({
  value: Number(row.cells[2].textContent.replaceAll(",", "").replace("−", "-")),
  width: row.querySelector("rect")?.getBoundingClientRect().width ?? 0,
})));
const wrapped = [...document.querySelectorAll("#vintages bdi")].filter(name => name.offsetHeight > 30);
document.title = JSON.stringify({spilt: spilt.map(e => e.tagName), wrapped: wrapped.length, charts});
</script>"""


def chromium(page, *options):
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *(
            "--disable-background-networking",
            "--disable-component-update",
            f"--user-data-dir={page.parent / 'profile'}",
        ),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [CHROMIUM, *flags, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


def test_bars_are_drawn_to_scale_and_nothing_spills_or_wraps(five_protocol_run, tmp_path):
    page = tmp_path / "report.html"
    write_report(five_protocol_run, page)
    # The page's policy forbids all scripts, the probe too.
    html = re.sub(r'<meta http-equiv="Content-Security-Policy".*', "", page.read_text(encoding="utf-8"))
    page.write_text(html.replace("</body>", f"{PROBE}</body>"), encoding="utf-8")
    measured = json.loads(re.search("<title>(.*)</title>", chromium(page, "--window-size=900,900", "--dump-dom"))[1])
    assert (measured["spilt"], measured["wrapped"]) == ([], 0)
    assert len(measured["charts"]) >= 5
    for first, *others in measured["charts"]:
        assert first["width"] > 100
        for bar in others:
            assert bar["width"] == pytest.approx(first["width"] * abs(bar["value"] / first["value"]), abs=1.5)


def test_the_browser_reads_users_text_as_text_and_prints_the_page(plain_run, tmp_path):
    page, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    write_report(plain_run, page)
    shown = Page(chromium(page, "--dump-dom", f"--print-to-pdf={pdf}"))
    assert "<b>x</b>" in [row[0] for row in shown.rows("vintages")]
    assert shown.root.find(".//script") is None
    assert 3 <= len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) <= 12
