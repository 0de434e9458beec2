"""What a reproduction needs to know of a paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reverbnet.reproducing.claims import Claim
from reverbnet.reproducing.exhibits import Exhibit
from reverbnet.reproducing.steps import Settings, Step


@dataclass(frozen=True, kw_only=True)
class Paper:
    """`method` says what is run, and which of the paper's values are settings of ours rather than claims."""

    system: str
    title: str
    citation: str
    method: str
    plan: Callable[[Settings], list[Step]]
    claims: Sequence[Claim]
    exhibits: Sequence[Exhibit]
