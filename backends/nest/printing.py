"""An integer cell's definition as C++, which the cell of cpp/integer.cpp loads and runs."""

from functools import lru_cache

from reverbnet.backends.nest import extension
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.tree import SIGNS, Tree

_TYPES = {"bool": "bool", "int": "long long", "float": "double"}
# In C++20 a right shift rounds down, as Python's does. A conversion follows from the type that is assigned to.
_OPERATIONS = {
    **{op: f"{{}} {sign} {{}}" for op, sign in SIGNS.items()},
    **dict.fromkeys(("int", "float", "floor"), "{}"),  # floor is never given less than 0
    "not": "not {}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "where": "choose({}, {}, {})",
}
_INPUTS = {"constant": "constants[{}]", "state": "state[{}]", "given": "given[{}]"}
_SOURCE = """#include "rules.h"
using namespace reverbnet;
static void count_down(int* state, long long ticks) {{ {count_down} }}
static Outcome tick(const double* constants, int* state, Input input) {{ {tick} }}
static void read_state(const double* constants, const int* state, double* shown) {{ {read} }}
static void write_state(const double* constants, int* state, const double* given) {{ {write} }}
extern "C" const Rules rules = {{ {counts}, count_down, tick, read_state, {writer} }};
"""


def rules_number(definition: Definition, size: int) -> float:
    """What a cell's status calls these rules, which are built now if the cache lacks them."""
    return float(extension.rules_library(_source(definition, size)))


@lru_cache(maxsize=64)
def _source(definition: Definition, size: int) -> str:
    rules, counting = definition.rules(size), []
    for k, variable in enumerate(rules.variables):
        if variable.countdown:
            counting.append(f"state[{k}] = state[{k}] > ticks ? state[{k}] - ticks : 0;")
        elif variable.ends_with is not None:
            counting.append(f"if (not state[{variable.ends_with}]) state[{k}] = 0;")
    fires, *after = (f"n{output}" for output in rules.whole.outputs)
    changed = " | ".join(["false", *(f"({new} != state[{k}])" for k, new in enumerate(after))])
    tick = [*_statements(rules.whole), f"const bool changed = {changed};"]
    tick += [*(f"state[{k}] = {new};" for k, new in enumerate(after)), f"return {{{fires}, changed}};"]
    writing = definition.writing(size)
    counts = (len(rules.constants), len(rules.variables), len(definition.recordable), int(definition.passive))
    return _SOURCE.format(
        count_down="\n".join(counting),
        tick="\n".join(tick),
        read=_assigning("shown", definition.reading(size)),
        write=_assigning("state", writing) if writing else "",
        counts=", ".join(map(str, counts)),
        writer="write_state" if writing else "nullptr",
    )


def _assigning(target: str, tree: Tree) -> str:
    return "\n".join([*_statements(tree), *(f"{target}[{k}] = n{output};" for k, output in enumerate(tree.outputs))])


def _statements(tree: Tree) -> list[str]:
    statements = []
    for index, (op, kind, args, value) in enumerate(tree.nodes):
        if args:
            text = _OPERATIONS[op].format(*(f"n{arg}" for arg in args))
        elif op == "number":
            text = repr(value) if kind == "float" else f"{int(value)}LL"
        else:
            text = _INPUTS.get(op, f"input.{op}").format(int(value))
        statements.append(f"const {_TYPES[kind]} n{index} = {text};")
    return statements
