"""The primitives as Dask tasks: one per partition, and one per pair of them in an all-to-all.

No task reads more than a few partitions' worth of rows, however popular a key is. The client sees
only sizes, totals, a sample of the keys that are sorted, and tiny tables.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from treempc.mpc import rows
from treempc.mpc.column import Column, Made, Table, WithScalars
from treempc.mpc.dask import shuffles, tasks
from treempc.mpc.dask.parts import Derived, Part, no_rows
from treempc.mpc.dask.tables import ClusterTables
from treempc.mpc.primitives import number_by_first
from treempc.mpc.rows import Array, Operation, Rows

_LONGEST_RECIPE = 8
_FAN_IN = 8
_COPIES_PER_QUESTION = 4  # to copy a row costs far less than to address, send and place a question


class Dask(ClusterTables):
    name = "dask"

    def rowwise(self, function: Callable[..., Array], columns: tuple[Column, ...]) -> Column:
        like, inputs = function(*no_rows(columns)), tuple(column.data for column in columns)
        recipe = Derived(function, inputs, 1 + sum(data.steps for data in inputs))
        column = Column(self, recipe, like.dtype, (len(columns[0]), *like.shape[1:]))
        if recipe.steps <= _LONGEST_RECIPE:
            return column
        return self.stored(self.parts(column), like, len(column))

    def map(self, function: Callable[..., Rows], table: Table) -> Made:
        parts = [self.run(p.then(partial(tasks.map_rows, function))) for p in self.parts(table)]
        likes = self.fetch(part.then(partial(tasks.cut, 0, 0)) for part in parts)
        return self.stored(parts, likes[0], rows.count(table))

    def flat_map(self, function: Callable[..., Rows], table: Table) -> Made:
        work = partial(tasks.flat_map, function)
        return self.gathered(part.then(work) for part in self.parts(table))[0]

    def split(self, function: Callable[..., Sequence[Rows]], table: Table) -> tuple[Made, ...]:
        return self.gathered(p.then(partial(tasks.split, function)) for p in self.parts(table))

    def on_one_machine(self, function: Callable[..., Rows], *arguments: Any) -> Made:
        columns = tuple(each for each in arguments if isinstance(each, Column))
        if (size := len(columns[0])) > self._whole:
            return None
        self.shuffles += len(self.spans(size)) > 1
        scalars = tuple(None if isinstance(each, Column) else each for each in arguments)
        work = partial(tasks.on_one_machine, WithScalars(partial(function, tasks.INSIDE), scalars))
        return self.gathered([self._entire(columns, 0).then(work)])[0]

    def concat(self, tables: Sequence[Table]) -> Made:
        like = rows.concatenate([no_rows(table) for table in tables])
        if not rows.leaves(like):
            return like
        return self.evened([segment for table in tables for segment in self.segments(table)], like)

    def window(self, table: Table, start: int, stop: int) -> Made:
        if not rows.leaves(table) or stop - start == rows.count(table):
            return table
        segments = [
            whole._replace(start=max(start - low, 0), stop=min(stop, high) - low)
            for whole, (low, high) in zip(
                self.segments(table), self.spans(rows.count(table)), strict=True
            )
            if max(start, low) < min(stop, high)
        ]
        return self.evened(segments, no_rows(table))

    def number(self, keys: Column) -> tuple[Column, Column]:
        position = self.arange(len(keys))
        parts = self.parts((keys, position))
        self.shuffles += len(parts) > 1
        if not keys.is_text and len(keys) <= 2 * self._whole:  # which takes half as much a row
            ids, firsts = self.gathered([self._entire(keys, 0).then(tasks.number)])
            return ids, firsts
        split = partial(_spread, partial(shuffles.split_distinct, len(parts)))
        distinct = [self.run(part.then(split)) for part in parts]
        asked = self._deliver([part.then(attrgetter("split")) for part in distinct], parts)
        found = [self.run(Part.joint(shuffles.first_positions, *each)) for each in asked]
        answers = (
            Part.joint(shuffles.receive_firsts, [own, *letters], home)
            for own, (letters, home) in zip(distinct, self._deliver(found, parts), strict=True)
        )
        return number_by_first(self.stored(answers, no_rows(position), len(keys)))

    def order(self, keys: Column) -> Column:
        """A sample sort."""
        parts = self.parts((keys, self.arange(len(keys))))
        runs = [self.run(part.then(partial(_spread, shuffles.sort))) for part in parts]
        if len(runs) == 1:
            return self.stored(runs, no_rows((keys, self.arange(len(keys)))), len(keys))[1]
        self.shuffles += 1
        samples = self.fetch(run.then(partial(shuffles.sample, 16 * len(runs))) for run in runs)
        splitters = shuffles.sample(len(runs) + 1, shuffles.sort(*rows.concatenate(samples)))
        split = partial(shuffles.split_sorted, rows.take(splitters, slice(1, -1)))
        letters = self._deliver([run.then(split) for run in runs], parts)
        return self.gathered(Part.joint(shuffles.merge_sorted, *each) for each in letters)[0]

    def scan(self, operation: Operation, table: Table) -> Made:
        parts, carries = self.parts(table), [None]
        if lasts := self.fetch(p.then(partial(tasks.last_prefix, operation)) for p in parts[:-1]):
            sums = rows.prefixes(operation, rows.concatenate(lasts))
            carries += [tasks.cut(at, at + 1, sums) for at in range(len(lasts))]
        finish = (partial(tasks.prefixes_after, operation, carry) for carry in carries)
        return self.stored(map(Part.then, parts, finish), no_rows(table), rows.count(table))

    def lookup(self, table: Table, index: Column) -> Made:
        return self.lookup_or(table, index, None)

    def lookup_or(self, table: Table, index: Column, spare: Table) -> Made:
        like = no_rows(table)
        if not rows.leaves(like) or not len(index):
            return self.distribute(like)
        sources, size = self.parts(table), rows.count(table)
        missing = like if spare is None else self.collect(spare)
        self.shuffles += len(sources) > 1
        if len(sources) == 1 or self._is_cheaper_to_copy(table, len(index)):
            answer = shuffles.answer if spare is None else partial(shuffles.answer_or, missing)
            return self.stored(self._beside_copies(answer, table, index), like, len(index))
        if any(isinstance(column.data, Derived) for column in rows.leaves(table)):
            sources = [self.run(source) for source in sources]
        results, split = [], partial(shuffles.split_index, self.share(size), len(sources))
        for part, (start, stop) in zip(self.parts(index), self.spans(len(index)), strict=True):
            asked = self.run(part.then(split))
            answers = [
                self.sent(Part.joint(shuffles.answer, [source, letter], home), part.home)
                for source, ((letter,), home) in zip(
                    sources, self._deliver([asked], sources), strict=True
                )
            ]
            receive = partial(shuffles.receive, stop - start, missing)
            results.append(Part.joint(receive, [asked, *answers], part.home))
        return self.stored(results, like, len(index))

    def _is_cheaper_to_copy(self, table: Table, questions: int) -> bool:
        """Whether a whole table had better go to every worker than the questions to its rows."""
        like, size = rows.leaves(no_rows(table)), rows.count(table)
        if size * len(self.cluster.workers.addresses) > _COPIES_PER_QUESTION * questions:
            return False
        if any(column.is_text for column in rows.leaves(table)):  # of unknown length
            return False
        row_bytes = sum(array.itemsize * rows.width(array) for array in like)
        return size <= self._whole and size * row_bytes <= 16 * self._whole

    def _beside_copies(
        self, answer: Callable[..., Rows], table: Table, index: Column
    ) -> list[Part]:
        """`answer` of the whole table and each partition of the index."""
        asking, copies = self.parts(index), dict[str, Part]()
        if len(asking) == 1:
            return [Part.joint(answer, [self._entire(table, 0), *asking], 0)]
        segments = [each._replace(part=self.run(each.part)) for each in self.segments(table)]
        answers = []
        for part in asking:
            if (worker := self.cluster.workers.at(part.home)) not in copies:
                copy = self.cut(segments, 0, rows.count(table), no_rows(table), part.home)
                copies[worker] = self.run(copy) if len(segments) > 1 else segments[0].part
            answers.append(Part.joint(answer, [copies[worker], part], part.home))
        return answers

    def _entire(self, table: Table, home: float) -> Part:
        return self.cut(self.segments(table), 0, rows.count(table), no_rows(table), home)

    def scatter(self, table: Table, index: Column, into: Table) -> Made:
        if not rows.leaves(into) or not len(index):
            return into
        like = no_rows(into)
        like = rows.each(lambda new, old: new if new.dtype == object else old, no_rows(table), like)
        return self._update(shuffles.split_index, shuffles.scatter, (index, table), into, like)

    def reduce_by_key(
        self, operation: np.ufunc, values: Column, index: Column, into: Column
    ) -> Column:
        split, merge = (
            partial(f, operation) for f in (shuffles.split_values, shuffles.reduce_by_key)
        )
        return self._update(split, merge, (index, values), into, no_rows(into))

    def apply_to_groups(
        self, function: Callable[..., Sequence[Rows]], grouped: Sequence[tuple[Column, Table]]
    ) -> tuple[Made, ...]:
        # A batch begins with the group of each partition's first row.
        leading, firsts = self.parts(grouped[0][0]), np.zeros(1, int)
        if len(leading) > 1:
            firsts = np.unique(self.fetch(part.then(np.min) for part in leading))
        batches = zip(*(self._batches(table, firsts[1:]) for table in grouped), strict=True)
        work = partial(tasks.apply_to_groups, function, self._words)
        return self.gathered(Part.joint(work, batch, batch[0].home) for batch in batches)

    def _batches(self, table: tuple[Column, Table], borders: Array) -> list[Part]:
        """The rows between each two borders of the keys."""
        keys, segments, like, cuts = table[0], self.segments(table), no_rows(table), []
        if len(borders):
            below = partial(np.searchsorted, v=borders)
            cuts = np.sum(self.fetch(part.then(below) for part in self.parts(keys)), 0).tolist()
        return [
            self.cut(segments, start, stop, like, at / (len(borders) + 1))
            for at, (start, stop) in enumerate(pairwise([0, *cuts, len(keys)]))
        ]

    def total(self, operation: np.ufunc, column: Column) -> Any:
        totals = self.fetch(p.then(partial(tasks.total, operation)) for p in self.parts(column))
        return totals[0] if len(totals) == 1 else operation.reduce(np.array(totals)).tolist()

    def row(self, table: Table, position: int) -> Rows:
        at, place = divmod(position, self.share(rows.count(table)))
        return self.fetch([self.parts(table)[at].then(partial(tasks.cut, place, place + 1))])[0]

    def _deliver(self, splits: list[Part], targets: list[Part]) -> list[tuple[list[Part], float]]:
        """For each target, its letter from every split, and its home."""
        return [
            ([self.sent(s.then(partial(shuffles.letter, to)), t.home) for s in splits], t.home)
            for to, t in enumerate(targets)
        ]

    def _update(
        self,
        split: Callable[..., Any],
        merge: Callable[..., Rows],
        sent: Table,
        into: Table,
        like: Rows,
    ) -> Made:
        """Send rows to the partitions of `into` that they point at, and merge them in there."""
        targets, size = self.parts(into), rows.count(into)
        split = partial(_spread, partial(split, self.share(size), len(targets)))
        splits = [part.then(split) for part in self.parts(sent)]
        if len(targets) > 1:
            self.shuffles += 1
            splits = [self.run(part) for part in splits]
        results = []
        for target, (letters, home) in zip(targets, self._deliver(splits, targets), strict=True):
            for at in range(0, len(letters), _FAN_IN):
                before = self.run(target) if at else target
                target = Part.joint(merge, [before, *letters[at : at + _FAN_IN]], home)
            results.append(target)
        return self.stored(results, like, size)


def _spread(function: Callable[..., Any], table: Rows) -> Any:
    return function(*table)
