"""What a reproduction needs to know of a paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reverbnet.reproduction.claims import Claim
from reverbnet.reproduction.exhibits import Exhibit
from reverbnet.reproduction.steps import Settings, Step


@dataclass(frozen=True, kw_only=True)
class Paper:
    """`subject` gives a newcomer the terms of the claims. `method` says which values are settings, and whose."""

    system: str
    title: str
    citation: str
    subject: str
    method: str
    plan: Callable[[Settings], list[Step]]
    claims: Sequence[Claim]
    exhibits: Sequence[Exhibit]
