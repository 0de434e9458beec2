"""Filling a template of this folder. Every value is escaped, and a page may load nothing from elsewhere."""

from pathlib import Path
from typing import Any

import jinja2


def rendered(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values).encode(errors="replace")


def write_page(template: str, file: Path, **values: Any) -> Path:
    page = rendered(template, **values)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(page)
    return file
