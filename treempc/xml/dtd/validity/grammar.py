"""The element types of a DTD, numbered, and the automata of those that a document uses."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from treempc.mpc.rows import Array
from treempc.xml.diagnostics import Fault, Kind
from treempc.xml.dtd.dtd import Dtd, Rules
from treempc.xml.dtd.shared import REMEMBERED
from treempc.xml.dtd.validity import automata
from treempc.xml.dtd.validity.automata import DEAD, Automaton
from treempc.xml.dtd.validity.runs import starts
from treempc.xml.syntax import shown

UNKNOWN = 0
"""The symbol of any name that the DTD does not mention, and of the parent of a root."""
_MOST_LISTED = 12


class Grammar:
    """A symbol is an index into `names`, `models` and the arrays."""

    def __init__(self, rules: Rules, root: bytes | None, standalone: bool) -> None:
        self.root = root
        declared = {element.name: element for element in reversed(rules.elements)}
        mentioned = set[bytes]().union(*(element.model for element in rules.elements))
        mentioned = mentioned - automata.PUNCTUATION | {root or b""}
        self.names = sorted({b"", *declared, *mentioned})
        self.symbols = {name: symbol for symbol, name in enumerate(self.names)}
        self.dtype = np.min_scalar_type(-len(self.names))
        elements = [declared.get(name) for name in self.names]
        self.models = [element.model if element else () for element in elements]
        self.is_declared = np.array([bool(model) for model in self.models])
        self.is_empty = np.array([model == (b"EMPTY",) for model in self.models])
        self.forbids_text = np.array([automata.has_element_content(m) for m in self.models])
        is_external = np.array([bool(element and element.external) for element in elements])
        self.allows_text = ~self.forbids_text & ~self.is_empty
        self.forbids_blanks = self.forbids_text & is_external & standalone

    def shown(self, symbol: int) -> str:
        return "this element" if symbol == UNKNOWN else f"the element {shown(self.names[symbol])}"


_shared_grammar = lru_cache(REMEMBERED)(Grammar)


def grammar_of(dtd: Dtd) -> Grammar:
    return _shared_grammar(dtd.rules, dtd.root, dtd.standalone)


class Machines:
    """The automata of some element types, with their letters and states numbered through."""

    def __init__(self, grammar: Grammar, first_uses: Iterable[tuple[int, int]]) -> None:
        """`first_uses` holds a symbol and an offset, at which to remark on its model."""
        self.grammar, self.remarks = grammar, list[Fault]()
        self._own = {symbol: self._compile(symbol, offset) for symbol, offset in first_uses}
        self.automata = list(dict.fromkeys([automata.ANYTHING, *self._own.values()]))
        place = {automaton: at for at, automaton in enumerate(self.automata)}
        which = np.zeros(len(grammar.names), np.intp)
        which[list(self._own)] = [place[automaton] for automaton in self._own.values()]
        self.is_large = np.array([automaton.monoid is None for automaton in self.automata])[which]
        self._first_letter = starts([len(automaton.moves) for automaton in self.automata])[which]
        self._first_state = starts([len(automaton.accepts) for automaton in self.automata])[which]
        self._accepts = np.concatenate([automaton.accepts for automaton in self.automata])
        refusals = [row for automaton in self.automata for row in _refusals(automaton)]
        self._refuses, self._row = np.concatenate(refusals), starts(list(map(len, refusals)))
        self._letter_type = np.min_scalar_type(-len(refusals))
        pairs = [
            (parent * len(grammar.names) + grammar.symbols[name], letter)
            for parent, automaton in self._own.items()
            for name, letter in automaton.letters.items()
        ]
        self._pairs, self._letters = np.array([*sorted(pairs), (len(grammar.names) ** 2, 0)]).T

    def letter(self, parent: Array, child: Array) -> Array:
        """What each child is to its parent's automaton."""
        pair = parent.astype(np.int64) * len(self.grammar.names) + child
        at = self._pairs.searchsorted(pair)
        letter = self._letters[at] * (self._pairs[at] == pair) + self._first_letter[parent]
        return letter.astype(self._letter_type)

    def refuses(self, letter: Array, state: Array) -> Array:
        return self._refuses.take(self._row.take(letter) + state)

    def is_unfinished(self, symbol: Array, state: Array) -> Array:
        return ~self._accepts.take(self._first_state.take(symbol) + state)

    def allows(self, parent: int, child: int) -> bool:
        """Whether the child has any place at all in the parent's model."""
        return self.grammar.names[child] in self._own[parent].letters

    def expectation(self, symbol: int, state: int) -> str:
        """What may come next, as the end of a message."""
        automaton = self._own[symbol]
        if not self.grammar.forbids_text[symbol]:
            return f"; expected {listed(automaton.letters, 'text')}"
        if state == DEAD:
            return ""
        end = ["the end tag"] if automaton.accepts[state] else []
        return f"; expected {listed(automaton.expected(state), *end)}"

    def _compile(self, symbol: int, offset: int) -> Automaton:
        it = f"the content model of {shown(self.grammar.names[symbol])}"
        try:
            automaton = automata.compile_model(self.grammar.models[symbol])
        except automata.TooComplexError as limit:
            message = f"{it} is too complex to check: the limit is {limit}"
            self.remarks.append(Fault(offset, message))
            return automata.ANYTHING
        if automaton.ambiguous:
            why = f"{shown(automaton.ambiguous)} can match it in two places"
            self.remarks.append(Fault(offset, f"{it} is not deterministic: {why}", Kind.WARNING))
        return automaton


def listed(names: Iterable[bytes], *others: str) -> str:
    """Such as `'a', 'b' or text`."""
    every = list(names)
    more = [f"{len(every) - _MOST_LISTED} more"] if len(every) > _MOST_LISTED else []
    *most, last = [*map(shown, every[:_MOST_LISTED]), *more, *others]
    return f"{', '.join(most)} or {last}" if most else last


def _refusals(automaton: Automaton) -> Array:
    """After one child out of order, the order is anyone's guess; a foreign child is still wrong."""
    refuses = automaton.moves == DEAD
    refuses[:, DEAD] = refuses.all(axis=1)
    return refuses
