"""A result's columns as the fields of an output."""

from treempc.formats.output.results import Field, field_of
from treempc.tasks.result import Result


def fields_of(result: Result) -> dict[str, Field]:
    return {
        name: field_of(column, result.missing.get(name), result.places.get(name, 0))
        for name, column in result.columns.items()
    }
