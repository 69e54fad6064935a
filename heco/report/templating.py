"""Filling the HTML templates, in which whatever a user wrote stays text."""

from functools import cache
from typing import Any

import jinja2

from heco.report.table import Table
from heco.support.text import printable


def fill(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("heco.report"),
        autoescape=True,
        finalize=_without_controls,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda item: isinstance(item, Table)
    return environment


def _without_controls(value: object) -> object:
    """Applied to all that a template shows. Markup is ours, and passes."""
    if hasattr(value, "__html__"):
        return value
    return "\n".join(printable(line) for line in str(value).split("\n"))
