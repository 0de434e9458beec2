"""Further columns of a table of lines that change what a row means, such as Gephi's Type. Others are notes."""

import re

from reverbnet.files.sheets import Row, Sheet, folded
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Line

_YES, _NO = {"true", "t", "yes", "y", "1", "1.0"}, {"false", "f", "no", "n", "0", "0.0"}
_BOTH_WAYS = {"undirected", "nondirected", "bidirectional", "bidirected", "twoway", "<->", "<=>", "↔"}
_BOTH_WAYS_IN_A_TYPE = {"mutual", "reciprocal", "symmetric", "both", "--"}
_ONE_WAY = {"", "directed", "forward", "oneway", "unidirectional", "->", "-->", "=>", "→"}
_ASKS_ONE_WAY = {"directed", "isdirected", "oneway"}
_ASKS_BOTH_WAYS = {"undirected", "isundirected", "bidirectional", "twoway", "mutual", "reciprocal", "symmetric"}
_DIRECTIONS = {"direction", "directionality", "dir"}
_TYPES = {"type", "edgetype", "kind", "interaction", "synapse", "synapsetype", "connectiontype"}
_SIGNS = _TYPES | {"sign", "polarity", "effect", "receptor", "receptortype", "ei", "transmitter", "neurotransmitter"}
_INHIBITORY = {"inhibitory", "inhibition", "inhibits", "inh", "i", "gaba", "gabaergic", "negative"}
_ELECTRICAL = {"electrical", "gap", "gapjunction"}
_SWITCHES = {"enabled": _NO, "active": _NO, "include": _NO, "included": _NO, "disabled": _YES, "deleted": _YES}
_POPULATION = re.compile(r"((?P<pre>pre|source|src|from)|post|target|tgt|to)(synaptic)?(population|pop)")
_OTHER_UNITS = {"s", "sec", "seconds", "us", "μs", "ticks", "steps", "samples", "v", "na", "pa", "ns"}


class Marks:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._names: dict[int, str] = {}
        self._first_row_of_pair: dict[tuple[int, int], int] = {}
        self._population_of: dict[int, str] = {}
        self._remark: Row | None = None
        self._states_direction = False

    def follow(self, header: Row, used: set[int]) -> None:
        self._names = {column: _word(cell) for column, cell in enumerate(header.cells) if column not in used}

    def notice(self, remark: Row) -> None:
        """A title or a comment."""
        if any("undirected" in folded(cell) for cell in remark.cells):
            self._remark = self._remark or remark

    def lines(self, row: Row, line: Line) -> list[Line]:
        """What a row stands for: its line, and the one back if it is marked as undirected."""
        both_ways = False
        for column, name in self._names.items():
            if cell := row.cell(column):
                if problem := self._problem(name, _word(cell), line):
                    raise ValidationError(self._sheet.place(row.number, f"column {column + 1}"), f"{cell!r} {problem}")
                both_ways |= _is_both_ways(name, _word(cell))
                self._states_direction |= name in _ASKS_ONE_WAY | _ASKS_BOTH_WAYS or _word(cell) in _ONE_WAY
        if not both_ways or line.pre == line.post:
            return [line]
        if earlier := self._first_row_of_pair.get((line.post, line.pre)):
            raise ValidationError(
                self._sheet.place(row.number),
                f"the undirected edge between {line.pre} and {line.post} is in row {earlier} too, the other way round; "
                "remove one, or mark both as directed",
            )
        self._first_row_of_pair.setdefault((line.pre, line.post), row.number)
        return [line, line._replace(pre=line.post, post=line.pre)]

    def check_remarks(self, lines: list[Line]) -> None:
        if self._remark and not self._states_direction and not self._first_row_of_pair:
            pairs = {(line.pre, line.post) for line in lines}
            if any((post, pre) not in pairs for pre, post in pairs):
                raise ValidationError(
                    self._sheet.place(self._remark.number),
                    "speaks of undirected edges, but a row is a one-way line; add a column Type that says Directed or "
                    "Undirected in each row",
                )

    def _problem(self, name: str, value: str, line: Line) -> str | None:
        if name in _ASKS_ONE_WAY | _ASKS_BOTH_WAYS and value not in _YES | _NO | _ONE_WAY | _BOTH_WAYS:
            return "does not say whether the edge is directed; write true or false"
        if name in _DIRECTIONS and value not in _ONE_WAY | _BOTH_WAYS | _BOTH_WAYS_IN_A_TYPE:
            return "is no direction that a line can have; write directed (from pre to post) or undirected"
        inhibits = (
            (name in _SIGNS and value in _INHIBITORY)
            or (name in ("sign", "polarity") and value in ("-", "-1", "-1.0"))
            or (name in ("inhibitory", "isinhibitory") and value in _YES)
            or (name in ("excitatory", "isexcitatory") and value in _NO)
        )
        if inhibits and line.weight > 0:
            return (
                f"marks the line as inhibitory, but its weight {line.weight:g} excites; only the weight's sign counts"
            )
        if name in _TYPES and value in _ELECTRICAL:
            return "marks a gap junction, which a delay line is not; remove the row, or mark it as undirected"
        if value in _SWITCHES.get(name, ()):
            return "switches the line off, but every row is a line; remove the row or the column"
        if name in ("unit", "units", "timeunit") and value in _OTHER_UNITS:
            return "is not the unit of a delay (ms) or a weight (mV or impulses); convert the values"
        if name in ("multiplicity", "copies") and value not in ("1", "1.0"):
            return "asks for several lines, but a row is one; repeat the row"
        if end := _POPULATION.fullmatch(name):
            neuron = line.pre if end["pre"] else line.post
            if (known := self._population_of.setdefault(neuron, value)) != value:
                return f"has a neuron {neuron}, and so has {known!r}; number the neurons through all populations"
        return None


def _is_both_ways(name: str, value: str) -> bool:
    return (
        value in _BOTH_WAYS
        or (name in _TYPES | _DIRECTIONS and (value in _BOTH_WAYS_IN_A_TYPE or "undirected" in value))
        or (name in _ASKS_ONE_WAY and value in _NO)
        or (name in _ASKS_BOTH_WAYS and value in _YES)
    )


def _word(cell: str) -> str:
    """The same for "Edge Type", "edge_type" and "edge-type"."""
    return re.sub(r"[\s_?/]|(?<=[a-z])[-.](?=[a-z])", "", folded(cell))
