"""The option `--set NAME=VALUE`, which changes one parameter of a model."""

import ast
from collections.abc import Collection, Iterable
from typing import Any

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError


def parsed(settings: Iterable[str], allowed: Collection[str]) -> dict[str, Any]:
    """Numbers and tuples are read as Python writes them; anything else stays text, for the model to judge."""
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise ValidationError("--set", f"expected NAME=VALUE, got {setting!r}")
        if checks.one_of("--set", name, allowed) in values:
            raise ValidationError("--set", f"{name} is given twice")
        values[name] = literal(text)
    return values


def literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
