"""The gangs to order for each shift, as rows for gangs.csv and the report."""

from collections.abc import Iterable
from typing import NamedTuple

from bapga.formats.csv_writing import csv_line, csv_text
from bapga.model.checker.gangs import GangOrder, gang_orders
from bapga.model.instance import Instance
from bapga.model.plan import Assignment, stays_in_hours
from bapga.model.rounding import round_noise


class GangRow(NamedTuple):
    """One shift. The `gangs` are to be ordered, and spend `idle_hours` of their working time without a vessel."""

    begin: str
    end: str
    gangs: int
    available: int
    gang_hours: float
    idle_hours: float
    cost: float
    vessels: str


def shift_orders(instance: Instance, stays: Iterable[Assignment]) -> list[GangOrder]:
    """Return an order for every shift from the first in which these stays are worked to the last, even of no gangs."""
    if not instance.shifts:
        return []
    hourly = instance.in_hours()
    orders = {order.shift: order for order in gang_orders(hourly, stays_in_hours(stays, instance.calendar))}
    shifts = hourly.timetable.between(min(orders).begin, max(orders).end) if orders else ()
    return [orders.get(shift, GangOrder(shift, 0, 0.0, 0.0, ())) for shift in shifts]


def gang_rows(instance: Instance, orders: list[GangOrder]) -> list[GangRow]:
    show, rows = instance.calendar.show, []
    for shift, gangs, cost, hours, vessels in orders:
        idle = gangs * sum(end - begin for begin, end in shift.work) - hours
        figures = round(hours, 2), abs(round(idle, 2)), round_noise(cost)
        rows.append(GangRow(show(shift.begin), show(shift.end), gangs, shift.gangs, *figures, " / ".join(vessels)))
    return rows


def gangs_csv(instance: Instance, stays: Iterable[Assignment]) -> str:
    rows = gang_rows(instance, shift_orders(instance, stays))
    return csv_text(("from", "to", *GangRow._fields[2:]), map(csv_line, rows))
