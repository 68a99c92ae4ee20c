"""Breeds very many children from a population's chromosomes, and turns only the promising ones into plans.

A child is an order of the vessels, with a mode and a position for each. It is first decoded as if a berth's free cells
always lay side by side, which takes microseconds. Few children beat the member that they resemble most even then, and
only those are given real positions.
"""
