"""The kinds of field that a call list has."""

from bapga.formats.sheets.cells import COUNT, DRAFT, HOURS, LENGTH, MOVES

TIME_FIELDS = ("arrival", "berthing", "due", "latest_departure", "pinned_start")
ACTUAL_TIMES = ("actual_arrival", "actual_start", "actual_end")
ANY_TIME = (*TIME_FIELDS, *ACTUAL_TIMES)
MOVE_PARTS = ("discharge", "load", "restow")

QUANTITIES = {"length": LENGTH, "draft": DRAFT, "crane_hours": HOURS, "stay_hours": HOURS, "moves": MOVES}
QUANTITIES |= dict.fromkeys(["min_cranes", "max_cranes", "cranes", "pinned_cranes"], COUNT)
