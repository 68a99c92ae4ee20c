"""The discrete engine for long horizons, which implements `engines/regional.py`.

`whole_plans` builds plans for all vessels without the whole mode table. `excerpt` cuts some vessels and their period
from the problem. `passes` finds prices, first plans and the bound on such excerpts, and `region` improves one between
fixed neighbours. `decomposition` holds what they add up to.
"""
