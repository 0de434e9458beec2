"""What the steps of one system found, as its claims and figures see it."""

from collections.abc import Sequence
from pathlib import Path

from reverbnet.reproduction.steps import Facts, Step


class Missing(Exception):
    """A step that failed, or is not run at this size."""

    def __init__(self, step: str, *, failed: bool) -> None:
        super().__init__(step)
        self.step = step
        self.failed = failed


class Evidence:
    """`evidence[name]` is the facts of that step or part. It notes the backends of the steps that are looked up."""

    def __init__(self, steps: Sequence[Step], facts: dict[str, Facts]) -> None:
        self._steps = {name: step for step in steps for name in (step.name, *step.parts)}
        self._facts = facts | {name: part for own in facts.values() for name, part in own.get("parts", {}).items()}
        self.backends: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._facts

    def __getitem__(self, name: str) -> Facts:
        if name not in self._facts:
            raise self._missing(name)
        self.backends.add(self._steps[name].backend)
        return self._facts[name]

    def file(self, step: str, name: str) -> Path:
        if step not in self:
            raise self._missing(step)
        return self._steps[step].folder / name

    def _missing(self, name: str) -> Missing:
        return Missing(self._steps[name].name, failed=True) if name in self._steps else Missing(name, failed=False)
