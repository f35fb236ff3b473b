"""What a page or a workbook says about itself, and the frame that every page shares."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import jaxtail as jt


@dataclass(frozen=True)
class Cover:
    title: str
    unit: str
    command: Sequence[str]


def fill(template: str, cover: Cover, **values: object) -> str:
    """A page from one of this package's templates, with every value escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxtail._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template)
    return page.render(cover=cover, version=jt.__version__, today=datetime.date.today(), **values)
