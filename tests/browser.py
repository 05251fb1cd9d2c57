"""Opening a page in headless Chromium."""

import os
import shutil
import subprocess

import pytest

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")


def open_page(page, size=(800, 800), wait=False):
    """Return the page's document once its scripts have run, and leave a .png of it beside it."""
    quiet = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    flags = f"--headless --use-angle=swiftshader --enable-unsafe-swiftshader {quiet}".split()
    flags += [f"--window-size={size[0]},{size[1]}", f"--user-data-dir={page.with_suffix('')}"]
    flags += [f"--screenshot={page.with_suffix('.png')}"]
    if wait:  # for a frame within the page, which would otherwise be drawn in a process of its own
        flags += ["--virtual-time-budget=5000", "--disable-features=IsolateSandboxedIframes"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = ["chromium", *flags, "--dump-dom", page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
