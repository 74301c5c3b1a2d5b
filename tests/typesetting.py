"""The programs that read what symq writes. A test that needs a missing one is skipped."""

import os
import shutil
import subprocess

import pytest

BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def compiled(source, folder):
    """The log of a run of pdflatex that met no error."""
    program = shutil.which("pdflatex") or pytest.skip("pdflatex is not installed")
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = [program, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True, timeout=300, check=False)
    log = result.stdout.decode(errors="replace")
    assert result.returncode == 0, log[-1500:]
    return log


def browsed(page, folder):
    """The page as a browser holds it once it has loaded."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None) or pytest.skip("Chromium is not installed")
    (folder / "page.html").write_text(page, encoding="utf-8")
    command = [program, *BROWSER_FLAGS.split(), f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command.append((folder / "page.html").as_uri())
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True).stdout
