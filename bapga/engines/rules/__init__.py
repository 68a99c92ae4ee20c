"""The rules of berth planning as the searches apply them: what a stay takes, where it fits and what it costs.

Times are whole steps from 0.
"""
