"""Checks that the links of the Markdown files resolve, and that docs/bibliography.md has every work that is cited.

Citations are looked for in the Markdown files, the sources and the cases. The status is 1 if there is a fault.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parents[2]
BIBLIOGRAPHY = ROOT / "docs/bibliography.md"
NOT_SOURCES = {"target", "results", "fixtures", "build", "dist", "venv", "__pycache__"}

FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)(?:\s+\"[^\"]*\")?\)|(?:src|href)=\"([^\"]+)\"|^\[[^\]^]+\]: +(\S+)", re.MULTILINE)
# Words may be parted by the end of a line, and by the mark of a comment on the next.
GAP = r"(?: +|[ ]*\n[ ]*(?:(?://[/!]?|#) +)?)"
NAME = r"(?:De )?[A-Z][a-zà-ÿ]+(?:-?[A-Z][a-zà-ÿ]+)*"
CITATION = re.compile(
    rf"\b(?P<names>(?:{NAME},{GAP})*{NAME}(?:{GAP}and{GAP}(?:van{GAP})?{NAME}|{GAP}et{GAP}al\.)?)(?:'s)?"
    rf"{GAP}(?P<bracket>\()?(?P<year>(?:19|20)\d\d)(?=[),;])"
)
ENTRY = re.compile(r"^- (?:van )?([\w-]+)[^()]*\((\d{4})\)", re.MULTILINE)


def files(*suffixes: str) -> Iterator[Path]:
    for folder, below, names in os.walk(ROOT):
        below[:] = sorted(name for name in below if name not in NOT_SOURCES and not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(suffixes))


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def blanked(pattern: re.Pattern[str], text: str) -> str:
    """Without what the pattern finds, but with every line in its place."""
    return pattern.sub(lambda found: "\n" * found[0].count("\n"), text)


def place(path: Path, found: re.Match[str]) -> str:
    line = found.string.count("\n", 0, found.start()) + 1
    return f"{path.relative_to(ROOT)}:{line}"


@cache
def anchors(page: Path) -> set[str]:
    """As GitHub makes them: a heading in lower case without punctuation, and numbered if it is repeated."""
    text, seen = blanked(FENCED, read(page)), Counter[str]()
    found = set(re.findall(r"<a (?:id|name)=\"([^\"]+)\"", text))
    for heading in re.findall(r"^#+ +(.*?) *$", text, re.MULTILINE):
        slug = re.sub(r"[^\w\- ]", "", re.sub(r"\]\([^)]*\)", "", heading).lower()).replace(" ", "-")
        found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
        seen[slug] += 1
    return found


def links() -> Iterator[str | None]:
    """For each relative link, its fault or None."""
    for page in files(".md"):
        for found in LINK.finditer(blanked(re.compile(r"`[^`\n]*`"), blanked(FENCED, read(page)))):
            link = found[1] or found[2] or found[3]
            if re.match(r"[a-z]+:", link):
                continue
            name, _, anchor = unquote(link).partition("#")
            target = (page.parent / name).resolve() if name else page
            if not (target.exists() and target.is_relative_to(ROOT)):
                yield f"{place(page, found)}: the project has no file {name}"
            elif anchor and target.suffix == ".md" and anchor not in anchors(target):
                yield f"{place(page, found)}: {target.name} has no heading #{anchor}"
            else:
                yield None


def citations() -> Iterator[str | None]:
    """For each citation, its fault or None. An entry is found by its first author and its year."""
    entries = set(ENTRY.findall(read(BIBLIOGRAPHY)))
    for path in files(".md", ".rs", ".py", ".pyi", ".toml", ".csv", ".h", ".c", ".f90"):
        for found in CITATION.finditer(read(path)):
            names, before = re.findall(NAME, found["names"]), found.string[: found.start()].rstrip()
            # One word and a number are a citation only between brackets.
            if found["names"] == names[0] and not found["bracket"] and not before.endswith(("(", ";", ",", "(van")):
                continue
            # A word that is no author may come before a comma.
            firsts = names[: found["names"].count(",") + 1]
            if any((name, found["year"]) in entries for name in firsts):
                yield None
            else:
                yield f"{place(path, found)}: {BIBLIOGRAPHY.name} lacks {', '.join(names)} {found['year']}"


def main() -> None:
    checked = {"links": list(links()), "citations": list(citations())}
    faults = [fault for results in checked.values() for fault in results if fault]
    counts = " and ".join(f"{len(results)} {kind}" for kind, results in checked.items())
    print(*faults, f"{counts} checked, {len(faults)} failed", sep="\n")
    raise SystemExit(1 if faults else 0)


if __name__ == "__main__":
    main()
