"""XML, parsed without expanding entities or fetching anything."""

import re
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from wsnplan.io.parsing.files import MAX_NESTING, Text, too_deep
from wsnplan.model import progress
from wsnplan.model.errors import InputError


def recognises(content: str) -> bool:
    return (
        re.match(r"\s*<(\?xml|!|[\w:]+(\s[^<>]*)?>\s*<|graphml|simconf|kml|gpx)", content)
        is not None
    )


def parse(text: Text) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    # A blank line before the declaration is an error to XML, and nothing to the user.
    content = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text.content)
    try:
        parser = ElementTree.XMLParser(target=TreeBuilder())
        for start in progress.counted("Parsing megabytes of XML", range(0, len(content), 2**20)):
            parser.feed(content[start : start + 2**20])
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{text.name} declares XML entities, which wsnplan does not expand. "
            "Remove its DOCTYPE, and write their values in place."
        ) from None
    except ParseError as error:
        line, column = error.position
        raise InputError(
            f"{text.name}, line {line}, column {column + 1}: this is not valid XML "
            f"({str(error).partition(':')[0]}). Check that the file is whole."
        ) from None
    level = [root]
    for _ in range(MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise too_deep(text.name)
    return root


def tag(element: Element) -> str:
    """Its name without a namespace."""
    return element.tag.rpartition("}")[2]
