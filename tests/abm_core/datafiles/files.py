"""Read bytes as a user's file would be."""

import io

import openpyxl

from abm_core.datafiles import Choices, read_table, table_of


def read(content, **choices):
    content = content.encode() if isinstance(content, str) else content
    return read_table(table_of(content, "file", Choices(**choices)), Choices(**choices))


def values(content, **choices):
    return read(content, **choices).dataset.values[:, 0].tolist()


def written(write):
    """The bytes that a function writes to a file."""
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)
