"""Every exception that reverbnet raises on purpose."""


class ReverbnetError(Exception):
    """Base of all our errors. Its message is written for the user."""


class ValidationError(ReverbnetError, ValueError):
    """A value that is not allowed. The message starts with its place: a parameter's name, or a file and row."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(place, problem)
        self.place = place
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}"


class BackendError(ReverbnetError):
    """A simulator, compiler or cluster is missing, or cannot do what was asked."""


class StoreError(ReverbnetError):
    """A result folder is missing, unfinished, damaged, in use, or holds another experiment."""


class VerificationError(ReverbnetError):
    """The compiled kernel and its replay on Brian2 disagree."""
