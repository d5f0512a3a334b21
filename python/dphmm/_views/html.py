"""A fit as a notebook shows it: the summary's words and tables, in the notebook's own style."""

from html import escape

from dphmm._views.report import Report, Table, printable

# Notebooks typeset what lies between dollar signs, except within these classes.
_NO_MATH = "tex2jax_ignore mathjax_ignore"
_NEWLINE = "\n"
_LEFT = ' style="text-align:left;padding:0.2em 0.6em"'
_CAPTION = ' style="caption-side:top;text-align:left;color:inherit;padding-top:0.8em"'
_RIGHT = ' style="text-align:right;padding:0.2em 0.6em"'


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text))}</{tag}>"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(_element(tag, cell, _RIGHT) for cell in cells)}</tr>"


def _table(table: Table) -> str:
    caption = _element("caption", table.title, _CAPTION)
    body = "".join(_row("td", row) for row in table.rows)
    return f"<table>{caption}<thead>{_row('th', table.header)}</thead><tbody>{body}</tbody></table>"


def brief(headline: str, listed: list[str], remarks: list[str], *tables: str) -> str:
    """The tables are HTML already."""
    items = "".join(_element("li", line) for line in listed)
    return "\n".join(
        [
            f'<div class="dphmm {_NO_MATH}">',
            f"<p>{_element('strong', headline)}</p>",
            *[f"<ul>{items}</ul>"] * bool(items),
            *(_element("p", remark) for remark in remarks),
            *tables,
            "</div>",
        ]
    )


def view(report: Report) -> str:
    facts = "".join(
        f"<tr>{_element('th', name, _LEFT)}{_element('td', _NEWLINE.join(lines), _LEFT)}</tr>"
        for name, lines in report.details.shown()
    )
    tables = [_table(report.table)] if report.table else []
    tables.append(
        f"<table>{_element('caption', 'Details', _CAPTION)}<tbody>{facts}</tbody></table>"
    )
    return brief(report.headline, report.findings, report.remarks, *tables)
