"""The default algorithm: islands of individuals that are seeded and improved under Lagrangian prices."""
