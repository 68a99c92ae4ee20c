"""What has happened by the time of a replan, and how the vessels at work go on from there. Times are hours.

`reports` says what is reported of each call, and `history` makes stays of that up to now. `outlook` lets those at work
go on as they were meant to. Where they cannot, or where cranes are variable, `rest` makes calls of what they have left.
"""
