"""Controls, tables and plots as HTML. Every text goes in as text, and is escaped on its way out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl

from shiny.ui import Tag, TagChild, output_ui, tags

from wind_adequacy.core.errors import InputError
from wind_adequacy.report.figures import Picture
from wind_adequacy.report.tables import Section, Table
from wind_adequacy.results.labels import printable


def form_values(key: Any) -> dict[str, str]:
    """A form arrives as a query string, which is also the key of the answers to it."""
    return dict(parse_qsl(str(key), keep_blank_values=True))


def as_number(text: str, label: str, control: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    found = f", with a point for decimals, not {text[:40]!r}" * bool(text.strip())
    raise InputError(f"{label} must be a number{found}.", option=control)


def field(
    name: str, label: str, hint: str, control: Tag, *beside: TagChild, **attributes: Any
) -> Tag:
    """A control with its label, its hint and the place for its error."""
    control.attrs.update(id=name, aria_describedby=f"{name}-hint {name}-error")
    return tags.div(
        tags.label(label, for_=name),
        tags.div(*beside, control, class_="control"),
        tags.p(hint, id=f"{name}-hint", class_="hint"),
        error_place(name),
        class_="field",
        **attributes,
    )


def error_place(name: str) -> Tag:
    return tags.p(id=f"{name}-error", class_="error", role="alert")


def choice(
    name: str,
    label: str,
    hint: str,
    options: Mapping[str, str],
    chosen: str = "",
    **attributes: Any,
) -> Tag:
    listed = (
        tags.option(printable(text), value=value, selected=value == chosen)
        for value, text in options.items()
    )
    return field(name, label, hint, tags.select(*listed, name=name), **attributes)


def text_box(name: str, label: str, hint: str, value: str = "", **attributes: Any) -> Tag:
    box = tags.input(type="text", name=name, value=value, inputmode="decimal")
    return field(name, label, hint, box, **attributes)


def slider(name: str, label: str, hint: str) -> Tag:
    """The box holds the value, so that any number can be typed. The slider only moves it."""
    handle = tags.input(type="range", data_moves=name, aria_label=f"{label}, slider")
    return field(name, label, hint, tags.input(type="text", name=name, inputmode="decimal"), handle)


def status(panel: str) -> Tag:
    return output_ui(f"{panel}_status", class_="status", role="status")


def table(found: Table) -> Tag:
    def cell(tag: Any, column: int, text: str, **attributes: str) -> Tag:
        kind = "figure" if column >= found.labels else None
        return tag(printable(text).replace("± ", "±\u00a0"), class_=kind, **attributes)

    head = tags.tr(*(cell(tags.th, k, text, scope="col") for k, text in enumerate(found.head)))
    rows = (
        tags.tr(
            cell(tags.th, 0, first, scope="row"),
            *(cell(tags.td, k, text) for k, text in enumerate(rest, 1)),
        )
        for first, *rest in found.rows
    )
    caption = tags.caption(printable(found.caption)) if found.caption else None
    return tags.div(
        tags.div(tags.table(caption, tags.thead(head), tags.tbody(*rows)), class_="scrolls"),
        tags.p(found.remark, class_="hint") if found.remark else None,
    )


def figure(picture: Picture) -> Tag:
    image = tags.img(src=picture.source, alt=f"Plot: {picture.caption}") if picture.source else None
    return tags.figure(image, tags.figcaption(printable(picture.caption)))


def figures(pictures: Iterable[Picture]) -> Tag:
    return tags.div(*map(figure, pictures), class_="plots")


def section(found: Section) -> Tag:
    return tags.section(tags.h3(found.heading), *map(table, found.tables), figures(found.pictures))


def notes(texts: Iterable[str]) -> Tag | None:
    items = [tags.li(printable(text)) for text in dict.fromkeys(texts)]
    return tags.ul(*items, class_="notes", aria_label="Notes") if items else None
