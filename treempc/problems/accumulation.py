"""Accumulation under a monoid: up over each subtree, or down along each path from a root."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from treempc.engine.clustering import Clustering
from treempc.mpc import Column, Table, rows
from treempc.mpc.column import T
from treempc.mpc.rows import Operation, Rows
from treempc.problems import sweeps
from treempc.problems.one_hole import OneHole


def accumulate_up(clustering: Clustering, values: T, combine: Operation, identity: Any) -> T:
    """For each node, the values of its subtree combined in preorder.

    `combine` must be associative, with `identity` as its identity. It need not commute.
    """
    return sweeps.solve(clustering, _Up(combine, _one_row(values, identity)), values)


def accumulate_down(clustering: Clustering, values: T, combine: Operation, identity: Any) -> T:
    """For each node, the values from its root down to itself, combined in that order."""
    return sweeps.solve(clustering, _Down(combine, _one_row(values, identity)), values)


def at_odd_depth(clustering: Clustering) -> Column:
    return accumulate_down(clustering, clustering.parent >= 0, np.logical_xor, False)


def _one_row(like: Table, value: Any) -> Rows:
    return rows.each(lambda c, part: np.full((1, *c.shape[1:]), part, c.dtype), like, value)


@dataclass(frozen=True)
class _Monoid:
    combine: Operation
    identity: Rows

    def identities(self, count: int) -> Rows:
        return rows.each(lambda row: row.repeat(count, axis=0), self.identity)


class _Up(_Monoid, OneHole):
    """A function is what it puts before its argument, and what it puts after."""

    def empty(self, count: int) -> Rows:
        return self.identities(count)

    def merge(self, left: Rows, right: Rows) -> Rows:
        return self.combine(left, right)

    def function(self, data: Rows) -> Rows:
        return data, self.identities(rows.count(data))

    def hole(self, left: Rows, right: Rows) -> Rows:
        return left, right

    def compose(self, outer: Rows, inner: Rows) -> Rows:
        return self.combine(outer[0], inner[0]), self.combine(inner[1], outer[1])

    def apply(self, function: Rows, message: Rows) -> Rows:
        return self.combine(self.combine(function[0], message), function[1])

    def send(self, data: Rows, below: Rows) -> Rows:
        return self.combine(data, below)


class _Down(_Monoid, OneHole):
    """Messages say nothing. A function is the stretch of path that it adds to a label."""

    def empty(self, count: int) -> Rows:
        return np.zeros(count, bool)

    def merge(self, left: Rows, right: Rows) -> Rows:
        return left

    def function(self, data: Rows) -> Rows:
        return data

    def hole(self, left: Rows, right: Rows) -> Rows:
        return self.identities(len(left))

    def compose(self, outer: Rows, inner: Rows) -> Rows:
        return self.combine(outer, inner)

    def apply(self, function: Rows, message: Rows) -> Rows:
        return message

    def top(self, message: Rows) -> Rows:
        return self.identities(len(message))

    def descend(self, function: Rows, below: Rows, label: Rows) -> Rows:
        return self.combine(label, function)

    def result(self, data: Rows, below: Rows, label: Rows) -> Rows:
        return self.combine(label, data)
