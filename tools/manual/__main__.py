"""Writes the generated parts of docs/, below the current folder."""

from pathlib import Path

from tools.manual.pages import pages

for path, text in pages(Path()).items():
    path.write_text(text)
