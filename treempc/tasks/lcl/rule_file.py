"""Rules in Round Eliminator's notation: configurations of nodes, a blank line, those of edges."""

import re
from typing import NamedTuple

from treempc.errors import InputError, quoted, warn
from treempc.io.encodings import as_utf8
from treempc.io.source import Source
from treempc.mpc import Backend
from treempc.tasks.lcl.configurations import Configuration

MOST_LABELS = 64  # a set of labels is one word

_LABEL = re.compile(r"\([^()\s]+\)|[^()\[\],^*#\s]")
_GROUP = re.compile(rf"((?:{_LABEL.pattern})+)(?:\^([0-9]{{1,18}})|(\^?\*))?")
_LAYOUT = "the configurations of nodes come first, then one blank line, then the pairs on an edge"


class LclRules(NamedTuple):
    labels: list[str]
    nodes: list[Configuration]
    pairs: set[tuple[int, int]]
    """What an edge may carry, in both orders."""


def read_rules(source: Source, backend: Backend) -> LclRules:
    node_lines, edge_lines = _sections(as_utf8(source, backend))
    numbers = dict[str, int]()
    nodes = [_configuration(text, numbers, source.name, line) for line, text in node_lines]
    pairs = set[tuple[int, int]]()
    for line, text in edge_lines:
        edge = _configuration(text, numbers, source.name, line)
        if not edge.fits(2):
            message = f"an edge has 2 ends, but {quoted(text)} has {edge.size}; {_LAYOUT}"
            raise InputError(message, source.name, line)
        groups = [*edge.groups, (edge.starred, 2 - edge.size)]
        one, other = (choices for choices, count in groups for _ in range(count))
        pairs |= {pair for a in one for b in other for pair in ((a, b), (b, a))}
    paired = {a for a, _ in pairs}
    if unusable := [quoted(label) for label, number in numbers.items() if number not in paired]:
        message = f"{source.name}: no edge may carry {' or '.join(unusable)}"
        warn(message)
    spelt = {label for _, text in node_lines + edge_lines for label in _spellings(text)}
    if twice := sorted(label for label in spelt if f"({label})" in spelt):
        message = f"{quoted(f'({twice[0]})')} and {quoted(twice[0])} are the same label"
        advice = "rename one if they should differ"
        warn(f"{source.name}: {message}; {advice}")
    return LclRules(list(numbers), nodes, pairs)


def _spellings(text: str) -> list[str]:
    return [label for group in _GROUP.finditer(text) for label in _LABEL.findall(group[1])]


def _sections(source: Source) -> list[list[tuple[int, str]]]:
    """The two runs of lines, with their numbers. A comment does not end a run."""
    sections, apart = list[list[tuple[int, str]]](), True
    for line, whole in enumerate(source.read(0, source.size).splitlines(), 1):
        text, comment, _ = whole.decode().partition("#")
        if text.strip():
            if apart and len(sections) == 2:
                raise InputError(f"a third part begins here; {_LAYOUT}", source.name, line)
            if apart:
                sections.append([])
            sections[-1].append((line, text.strip()))
            apart = False
        elif not comment:
            apart = True
    if not sections:
        raise source.error(f"there are no rules; {_LAYOUT}")
    if len(sections) == 1:
        raise InputError(f"the rules end too early; {_LAYOUT}", source.name, sections[0][-1][0])
    return sections


def _configuration(text: str, numbers: dict[str, int], file: str, line: int) -> Configuration:
    """One line. New labels are added to `numbers`."""
    groups, starred = [], frozenset[int]()
    for word in text.split():
        if not (group := _GROUP.fullmatch(word)):
            message = f"expected labels like A, AB, (long)B, AB^3 or A*, but found {quoted(word)}"
            raise InputError(message, file, line)
        names = (label.strip("()") for label in _LABEL.findall(group[1]))
        choices = frozenset(numbers.setdefault(name, len(numbers)) for name in names)
        if len(numbers) > MOST_LABELS:
            raise InputError(f"the rules have more than {MOST_LABELS} labels", file, line)
        if group[3]:
            starred |= choices
        else:
            groups.append((choices, int(group[2] or 1)))
    return Configuration(groups, starred)
