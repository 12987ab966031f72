"""Small pieces of English for messages."""

import difflib
import json
from collections.abc import Callable, Collection, Iterable
from itertools import islice


def quoted(text: object, limit: int = 60) -> str:
    """A user's text in quotes, on one line, and cut short if it is long."""
    text = str(text)
    short = text if len(text) <= limit else text[: limit - 1] + "…"
    return visible(json.dumps(short, ensure_ascii=False))


def visible(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def count(number: int, noun: str, plural: str | None = None) -> str:
    """`1 node`, `2,458 links`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Collection[object], most: int = 8, last: str = "and") -> str:
    """`a, b and c`, or `a, b and 40 more`."""
    words = [visible(str(item)) for item in islice(items, most)]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def quotes(items: Iterable[object], most: int = 8) -> str:
    """Users' texts as a list: `"a", "b" and "c"`."""
    return listed([quoted(item) for item in items], most)


def named(noun: str, items: Collection[object], most: int = 8) -> str:
    """`node a`, `nodes a and b`."""
    return f"{noun}{'s' * (len(items) > 1)} {listed(items, most)}"


def span(values: Collection[float], worded: Callable[[float], str]) -> str:
    """`5 to 9`, or one value if the least and the most are worded alike."""
    return " to ".join(dict.fromkeys(worded(end(values)) for end in (min, max)))


def flag_of(name: str) -> str:
    """`--max-hops` for `max_hops`."""
    return f"--{name.replace('_', '-')}"


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1) or [
        folded for folded in by_folded if len(word) > 2 and folded.startswith(word.casefold())
    ]
    return f"Did you mean {quoted(by_folded[near[0]])}?" if near else ""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    known = list(dict.fromkeys(choices))
    return nearest(word, known) or f"Choose from {listed(known, most=60, last='or')}."
