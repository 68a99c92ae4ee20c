"""The general engine for long horizons, which implements `engines/regional.py`.

`excerpt` makes a problem of some vessels and their period. `region` improves one between fixed neighbours, and `passes`
finds prices, first plans and the bound on others. `master` holds what they add up to.
"""
