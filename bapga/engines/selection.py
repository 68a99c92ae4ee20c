"""Chooses the engine for an instance."""

from typing import Any

from bapga.engines.discrete.formulation import DiscreteFormulation
from bapga.engines.protocol import Formulation
from bapga.model.instance import Instance
from bapga.model.replan import Replan


def formulate(instance: Instance, replan: Replan) -> Formulation[Any]:
    """Build the problem of the vessels that are left to plan.

    Raises TooLargeError past the size limits, and NoPlanError if pins clash or a vessel has no stay even alone.
    """
    return DiscreteFormulation(instance, replan)
