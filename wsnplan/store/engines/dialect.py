"""Where the embedded engine's Cypher differs from Neo4j's, which is what users know.

A sign is a pattern over a query's words, with one space around each and `''` for any quoted text.
The manual's table of differences is run on both engines by the tests.
"""

import re
from collections.abc import Sequence
from typing import Any

from wsnplan.store import schema, tokens

NEO4J = "Run it on Neo4j, with --store neo4j."

_KEYWORD = "|".join(tokens.KEYWORDS)
_TEXT_PROPERTY = "|".join(k for k, v in schema.PROPERTY_TYPES.items() if v == schema.TEXT)
_TABLE = "|".join(schema.TABLES)

# Queries that run on both engines, and give different answers.
_SILENT = {
    r" substring \(": "substring() counts from 1, and Neo4j from 0. left() and right() are alike.",
    rf" (?!(?:{_KEYWORD}) )(?:\w+|[)\]]) \[ (?!- )": (
        "a list's first item is [1], and in Neo4j [0]. A slice includes its end."
    ),
    r" log \(": "log() is to base 10, and in Neo4j natural. ln() is natural here.",
    r" labels \(": "labels() is one text, and in Neo4j a list.",
    r" (?:keys|properties) \( \w+ \)": "keys() and properties() include those that are null.",
    r" \( (?:\w+ )?: \w+ : \w+": "(n:A:B) has either label, and in Neo4j both.",
    rf" [(\[] (?:\w+ )?: (?=(?:{_TABLE}) )(?-i:(?!(?:{_TABLE}) ))": (
        "a label matches in any case, and in Neo4j only as the schema spells it."
    ),
    rf" (?:\. (?:{_TEXT_PROPERTY}) =|[{{,] (?:{_TEXT_PROPERTY}) :) \d": (
        "the number 1 equals the text '1', and in Neo4j does not. Put an id in quotes."
    ),
    r" - \[ [^\]]*\* (?!(?:ALL )?W?SHORTEST|TRAIL|ACYCLIC)"
    rf"| \[ (?:\w+ )?: (\w+) (?:(?!MATCH|{_KEYWORD.replace('|', ' |')} )\S+ )*?\[ (?:\w+ )?: \1 ": (
        "a pattern may use one relationship twice, and in Neo4j may not. "
        "Write [:ROUTE* TRAIL 1..9], or for two relationships WHERE id(r) <> id(s)."
    ),
}
_EMPTY_SUM = "sum() of no rows is null, and in Neo4j 0. coalesce(sum(x), 0.0) is alike."

# By the function that is unknown, or that was given Neo4j's arguments.
_FUNCTIONS = {
    "round": "round(x, 0)",
    "substring": "substring(text, start, length), which counts from 1",
    "datetime": "current_timestamp(), or timestamp(p.created_at)",
    "timestamp": "current_timestamp()",
    "date": "current_date()",
    "tostring": "CAST(x AS STRING)",
    "tointeger": "CAST(x AS INT64), which rounds",
    "tofloat": "CAST(x AS DOUBLE)",
    "split": "string_split(text, ',')",
    "head": "list[1]",
    "last": "list[-1]",
    "tail": "list[2..-1]",
    "exp": "2.718281828459045 ^ x",
    "type": "label(r)",
    "elementid": "id(n)",
    "reduce": "list_reduce(list, (total, x) -> total + x)",
}

# By a sign in the query, and one in the engine's complaint. The first that fits is given.
_REFUSED = [
    ("", "ORDER BY must be followed by", "Add a limit: WITH n ORDER BY n.id LIMIT 1000000."),
    (
        r" (all|any|none|single) \(",
        "RECURSIVE_REL",
        "Name the path, and write all(r IN relationships(p) WHERE …).",
    ),
    (
        r" (?=.* AS (\w+) ).*[(\[] \1 ",
        "Cannot order by|has data type|not in scope",
        "An alias there has the name of a variable. Give it another, as in n.id AS node.",
    ),
    (
        r" (all)?shortestPaths? \(| SHORTEST \d",
        "Parser",
        "Write p = (a)-[:ROUTE* SHORTEST]->(b), or ALL SHORTEST.",
    ),
    (
        r" \[ \w+ IN ",
        "Parser",
        "Write list_transform(list, x -> x.id), or list_filter(list, x -> x > 1).",
    ),
    (r" (COUNT|EXISTS) \{ \(", "Parser", "Put MATCH before the pattern: COUNT { MATCH (n)-->() }."),
    (r"^ SHOW | CALL db(ms)? \.", "", f"CALL show_tables() RETURN * lists the schema. Or: {NEO4J}"),
    (
        "",
        r"property (position|location|created) |function (POINT|DISTANCE)",
        f"Only Neo4j has native points and times; here are x_m, y_m and created_at. {NEO4J}",
    ),
    (r" duration \(", "interval", "Write a duration as interval('1 day')."),
    (r" '' \+| \+ '' ", r"function \+", "Join a number to text as 'a' + CAST(x AS STRING)."),
    (
        "",
        "Cannot find property|Table .* does not",
        "CALL table_info('Node') RETURN * lists a table.",
    ),
    (
        "",
        "Parser|does not exist",
        f"The embedded engine has only a part of Neo4j's Cypher. {NEO4J}",
    ),
]


def translated(text: str) -> str:
    """Respells what means the same: a `CYPHER 5` preamble, `1_000`, and two reserved names."""
    previous = ""

    def swap(match: re.Match[str]) -> str:
        nonlocal previous
        word, is_type = match[0], match[0] == "FOR" and previous in (":", "|")
        previous = previous if match["skip"] else word
        if match["number"]:
            return str(int(word, 0)) if word[:2] in ("0x", "0o") else word.replace("_", "")
        return f"`{word}`" if is_type or word == "options" else word

    return tokens.TOKEN.sub(swap, tokens.PREAMBLE.sub(lambda found: tokens.blank(found[0]), text))


def warnings(text: str, answer: Sequence[Sequence[Any]]) -> list[str]:
    """Why Neo4j might have answered otherwise."""
    words = _words(text)
    found = [said for sign, said in _SILENT.items() if re.search(sign, words, re.IGNORECASE)]
    if re.search(r"(?i)(?<!coalesce \() sum \(", words) and any(None in row for row in answer):
        found.append(_EMPTY_SUM)
    return [f"On the embedded engine, {said}" for said in found]


def advice(text: str, complaint: str) -> str | None:
    """The spelling that works, for a query that the engine refused."""
    unknown = re.search(r"(?i)function (\w+) (does not exist|did not receive)", complaint)
    if unknown and (spelling := _FUNCTIONS.get(unknown[1].lower())):
        return f"On the embedded engine, write {spelling}."
    words = _words(text)
    for sign, cause, said in _REFUSED:
        if re.search(cause, complaint) and re.search(sign, words, re.IGNORECASE):
            return said
    return None


def _words(text: str) -> str:
    words = ("''" if word[0] in "'\"" else word.strip("`") for word in tokens.split(text))
    return f" {' '.join(words)} "
