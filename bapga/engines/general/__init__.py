"""The engine for every terminal and every rule. It asks `rules` whether a stay fits, and what it takes and costs."""
