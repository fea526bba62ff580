"""Writing Markdown."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column is set as code."""
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    for first, *rest in rows:
        cells = (str(cell).replace("|", r"\|") for cell in (f"`{first}`", *rest))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def page(title: str, *parts: str) -> str:
    note = "<!-- Made from the code by `make docs`. -->"
    return "\n\n".join([f"# {title}", note, *parts]) + "\n"
