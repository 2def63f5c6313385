"""Each node's most probable state under the F81 model, given all observations."""

from functools import partial

import numpy as np

from treempc import mpc
from treempc.errors import warn
from treempc.mpc import Column
from treempc.mpc.rows import Array
from treempc.options import Option
from treempc.tasks.result import Result
from treempc.tasks.task import task
from treempc.tasks.traits import branches
from treempc.tasks.traits.branches import MIN_LENGTH, RATE
from treempc.tasks.traits.chain import Node
from treempc.tasks.traits.f81 import F81, AllStates
from treempc.tasks.traits.fitting import fit
from treempc.tasks.traits.states import TRAIT, States, read_states
from treempc.tree import Tree

FREQUENCIES = Option[str](
    "frequencies",
    "How common each state is in the long run: equal, as observed, or fitted.",
    default="equal",
    choices=("equal", "observed", "fit"),
)
ALL_STATES = Option[bool]("all_states", "Add a column p_STATE for every state.", bool)

_SHOWN = 10  # nodes that a warning names


@task(
    {
        "state": "its most probable state",
        "probability": "the probability of that state; --all-states adds a p_STATE for each",
    },
    "the log-likelihood, the rate and the frequencies",
    needs=(TRAIT,),
    takes=(RATE, FREQUENCIES, ALL_STATES, MIN_LENGTH),
    example="echo '((A:1,A:1):3,(B:1,B:1):2);' | treempc solve ancestral --trait label",
)
def ancestral(
    tree: Tree,
    trait: str,
    rate: float | None,
    frequencies: str,
    all_states: bool,
    min_length: float | None,
) -> Result:
    """Find each node's most probable state of a trait, under the F81 model.

    An empty cell or ? is unobserved, and A|B allows either state. Values are the branch lengths.
    The rate is fitted by maximum likelihood unless --rate gives it.
    """
    branches.require_amount(RATE, rate, zero=False)
    states, lengths = read_states(tree, trait), branches.branch_lengths(tree, trait, min_length)
    names, site = states.names, branches.site_tops(tree, lengths)
    nodes = Node(_reconciled(tree, states, site), mpc.where(tree.parent < 0, np.inf, lengths))
    shares = np.full(len(names), 1 / len(names)) if frequencies == "equal" else _observed(states)
    if len(names) > 1 and (rate is None or frequencies == "fit"):
        if rate is None:
            branches.require_two_sites(tree, states.observed, site, branches.tree_tops(tree))
        rate, shares = fit(tree, nodes, names, rate, shares, free=frequencies == "fit")

    model = (AllStates if all_states else F81).of(rate or 1.0, shares)
    log_likelihood, (state, probability, *posterior) = model.solve(tree.clustering, nodes)
    columns = {"state": states.named(state), "probability": probability}
    if all_states:
        each = mpc.map(lambda table: tuple(table.T), *posterior)
        columns |= {f"p_{name}": column for name, column in zip(names, each, strict=True)}
    value = {
        "log_likelihood": log_likelihood if len(names) > 1 else 0.0,
        "rate": rate,
        "frequencies": dict(zip(names, shares.tolist(), strict=True)),
    }
    return Result(columns, value)


def _observed(states: States) -> Array:
    """Each state's share of the observations. `A|B` counts as half an A and half a B."""
    allowed = mpc.select(states.observed, states.allowed)
    shares = mpc.map(partial(_shares, len(states.names)), allowed)
    return np.array(mpc.total(np.add, shares)) / len(allowed)


def _shares(count: int, allowed: Array) -> Array:
    bits = np.unpackbits(allowed, axis=1, count=count)
    return bits / bits.sum(axis=1, keepdims=True)


def _reconciled(tree: Tree, states: States, site: Column) -> Column:
    """What each node allows. Observations at one site that share no state allow all of theirs."""
    crowd = mpc.histogram(mpc.where(states.observed, site, -1), len(tree))
    node = mpc.positions(states.observed & mpc.lookup(crowd > 1, site))
    if not len(node):
        return states.allowed
    node = mpc.lookup(node, mpc.order(mpc.lookup(site, node)))
    site, own = mpc.lookup((site, states.allowed), node)
    starts = mpc.run_starts(site)
    so_far = tuple(mpc.scan_runs(join, own, starts) for join in (np.bitwise_and, np.bitwise_or))
    common, union = mpc.lookup(so_far, mpc.run_heads(starts) + mpc.lookup(crowd, site) - 1)
    node, union = mpc.select(mpc.map(lambda bits: ~bits.any(axis=1), common), (node, union))
    if not len(node):
        return states.allowed
    shown = ", ".join(tree.name(mpc.row(node, at)) for at in range(min(len(node), _SHOWN)))
    more = f" and {len(node) - _SHOWN:,} more" if len(node) > _SHOWN else ""
    warn(
        f"observed nodes at distance 0 from each other share no state, so each allows all of "
        f"theirs: {shown}{more}; {MIN_LENGTH.flag} would keep them apart"
    )
    return mpc.scatter(union, node, into=states.allowed)
