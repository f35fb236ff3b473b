"""Loading a page in Chromium, where that is installed."""

import html
import json
import re
import shutil
import subprocess

import pytest


def at_phone_width(report, tmp_path):
    """How many plots are drawn, how many boxes overflow, and whether the answer is in view."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    # Headless windows have a least width, so the page goes in a frame.
    probe, source = tmp_path / "probe.html", html.escape(report.read_text(encoding="utf-8"))
    probe.write_text(
        f'<meta charset=utf-8><iframe width=375 height=800 srcdoc="{source}"'
        ' onload="const page = this.contentDocument; document.title = JSON.stringify(['
        "[...page.images].filter(image => image.naturalWidth > 0).length,"
        "[page.documentElement, ...page.querySelectorAll('.table')]"
        ".filter(box => box.scrollWidth > box.clientWidth).length,"
        "page.querySelector('.number').getBoundingClientRect().bottom < 400])\"></iframe>",
        encoding="utf-8",
    )
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", probe.as_uri()], capture_output=True, timeout=180
    )
    return json.loads(re.search(rb"<title>(\[.*?])</title>", shown.stdout)[1])
