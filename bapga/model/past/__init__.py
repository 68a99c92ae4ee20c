"""What has happened by the time of a replan, and how the vessels at work go on from there. Times are hours.

`reports` says what is reported of each call, and `history` makes stays of that up to now. `completion` finishes those
that are still at work, with the cranes that `crane_sharing` gives them, and `endings` lists the outcomes.
"""
