"""Chooses the engine for an instance."""

from typing import Any, Literal

from bapga.engines.beam.build import compact_problem
from bapga.engines.beam.formulation import WholeFormulation
from bapga.engines.beam.limits import MOST_TABLE_MODES
from bapga.engines.beam.regions.formulation import RegionalFormulation
from bapga.engines.protocol import Formulation
from bapga.engines.regional import may_suit_regions
from bapga.model.instance import Instance
from bapga.model.mooring import is_continuous
from bapga.model.replan import Replan

Regions = Literal["never", "if too large", "if better", "always"]


def formulate(instance: Instance, replan: Replan, regions: Regions = "never") -> Formulation[Any]:
    """Build the formulation for the vessels that are left to plan. `regions` says when its engine is a regional one.

    Raises:
        TooLargeError: If the instance exceeds a size limit.
        NoPlanError: If pins conflict, or a vessel has no feasible stay even alone.
    """
    if is_continuous(instance.berths):
        # Imported here so that a terminal of discrete berths does not load its kernels.
        from bapga.engines.general.formulation import GeneralFormulation

        return GeneralFormulation(instance, replan)
    compact = compact_problem(instance, replan)
    if regions == "always" or (regions != "never" and compact.mode_counts.sum() > MOST_TABLE_MODES):
        return RegionalFormulation(instance, replan, compact)
    if regions == "if better" and may_suit_regions(instance):
        regional = RegionalFormulation(instance, replan, compact)
        if regional.suits_regions:
            return regional
    return WholeFormulation(instance, replan, compact)
