"""Writes the generated parts of docs/, below the current folder."""

from pathlib import Path

from tools.manual.pages import pages

DEVICE_FILES = Path("../shared/devices")  # they are their makers', and so not kept here

for path, text in pages(Path(), DEVICE_FILES if DEVICE_FILES.is_dir() else None).items():
    path.write_text(text)
