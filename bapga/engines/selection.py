"""Chooses the engine for an instance."""

from typing import Any

from bapga.engines.discrete.formulation import DiscreteFormulation
from bapga.engines.protocol import Formulation
from bapga.model.instance import Instance
from bapga.model.replan import Replan


def formulate(instance: Instance, replan: Replan) -> Formulation[Any]:
    """Build the formulation for the vessels that are left to plan.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    return DiscreteFormulation(instance, replan)
