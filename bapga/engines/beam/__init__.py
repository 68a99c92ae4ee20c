"""The fast engine, with the stronger proofs, for the paper's model: discrete berths and fixed cranes.

It has compact tables of its own, and learns no new rule. `selection.py` lists the keys that it knows.
"""
