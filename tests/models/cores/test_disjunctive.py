"""The MIP, started from a poor schedule so that it has the optimum to find."""

import random

import numpy as np
import pytest

from models.cores.continuous_time.core import CORE as ORDERS
from models.cores.interface import Options
from models.cores.sequencing.annealing import anneal
from models.cores.sequencing.disjunctive import solve_exactly
from models.cores.sequencing.network import Choice
from models.cores.sequencing.timing import rank, timed
from models.cores.workflow.core import CORE as WORKFLOW
from tests.models.cores.oracles import with_a_past
from tests.models.cores.test_continuous_time import random_orders
from tests.models.cores.test_workflow import random_workflows


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("core", "draw"), [(ORDERS, random_orders), (WORKFLOW, random_workflows)])
def test_it_proves_what_annealing_finds_and_cp_sat_confirms(core, draw, seed):
    dice = random.Random(seed)
    network = with_a_past(core, draw(dice), dice).network()
    poor = Choice(np.arange(len(network)), network.fastest())
    best, bound = solve_exactly(network, timed(network, poor), Options(120))
    assert rank(best) == rank(anneal(network, [poor], Options(120)))
    assert bound == best.score[1]
