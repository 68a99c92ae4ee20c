"""Chooses the engine for an instance."""

from typing import Any

from bapga.engines.protocol import Formulation
from bapga.engines.regional import Regions
from bapga.model.instance import Instance
from bapga.model.positions import is_continuous
from bapga.model.replan import Replan


def suits_beam(instance: Instance) -> bool:
    return not is_continuous(instance.berths)


def formulate(instance: Instance, replan: Replan, regions: Regions = "never") -> Formulation[Any]:
    """Build the formulation for the vessels that are left to plan. `regions` says when its engine is a regional one.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    # Only the chosen engine is imported, since that takes a while.
    if not suits_beam(instance):
        from bapga.engines.general.formulation import GeneralFormulation

        return GeneralFormulation(instance, replan)
    from bapga.engines.beam.regions.formulation import beam_formulation

    return beam_formulation(instance, replan, regions)
