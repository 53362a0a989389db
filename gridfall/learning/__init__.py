"""Environments in which to train an operator, the operator that plays a policy, and data sets.

Importing it registers `gridfall/Operator-v0` with Gymnasium.
"""

from importlib.util import find_spec

if lacking := [name for name in ("gymnasium", "pettingzoo") if not find_spec(name)]:
    raise ImportError(
        f"gridfall.learning needs {' and '.join(lacking)}: pip install {' '.join(lacking)}"
    )

import gymnasium

from gridfall.learning.environment import OperatorEnv
from gridfall.learning.operator import PolicyOperator
from gridfall.learning.policy import Policy
from gridfall.learning.setup import Setup
from gridfall.learning.zones import ZonesEnv
from gridfall.model.score import Score
from gridfall.studies.dataset import write_dataset

__all__ = ["OperatorEnv", "Policy", "PolicyOperator", "Score", "Setup", "ZonesEnv", "write_dataset"]

gymnasium.register("gridfall/Operator-v0", "gridfall.learning.environment:OperatorEnv")
