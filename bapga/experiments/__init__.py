"""Many solves, and what is learnt from them."""
