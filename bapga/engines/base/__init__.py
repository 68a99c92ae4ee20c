"""What all engines share: the time grid, costs, cranes, the rail and compilation. Times are whole steps from 0."""
