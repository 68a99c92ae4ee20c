"""What all engines share and that is no rule of planning: arrays, compilation and the mathematics of bounds."""
