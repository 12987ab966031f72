"""Tables as text: CSV, TSV, or columns between bars or spaces."""

import re

from wsnplan.io import csv_text
from wsnplan.io.export_tables import Content, Export
from wsnplan.io.parsing import delimited
from wsnplan.io.parsing.delimited import KnownHeaders, Table
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError


def tables(file: UserFile, known_headers: KnownHeaders) -> list[Table] | None:
    if file.syntax != "text":
        return None
    drawing = r"^(\s*(strict )?(di)?graph\b[^\n{,;]*\{|@startuml)"
    if re.search(drawing, file.text.content[:1000], re.MULTILINE):
        raise InputError(
            f"{file.name} is a drawing. From Zigbee2MQTT, ask for the network map of type raw; "
            "from Graphviz, convert it to GraphML."
        )
    return [delimited.split(file.text, known_headers)]


def write(export: Export) -> Content:
    columns, remark = export.one_table()
    return csv_text.dumps(columns, csv_text.SEPARATORS[export.ending]), remark
