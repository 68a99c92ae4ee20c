"""Reading a port's history of planned and actual arrivals."""

from pathlib import Path

import pytest
from lists import refusal

import bapga


def delays(text, **options):
    Path("history.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
    return bapga.read_delays("history.csv", **options).history


@pytest.mark.parametrize(
    "header",
    [
        *("Vessel,ETA,ATA", "Line,planned_arrival,actual_arrival", "Line,Planned,Actual", "Vessel,ETB,ATB"),
        *("Schiff,Ankunft (Soll),Ankunft (Ist)", "Buque,Llegada prevista,Llegada real"),
    ],
)
def test_late_and_early_ships_under_usual_headers(header):
    rows = "A,15/03/2027 06:00,15/03/2027 08:30 | B,16/03/2027 06:00,15/03/2027 23:00 | C,17/03/2027,17/03/2027"
    assert delays(f"{header} | {rows}") == (-7, 0, 2.5)


def test_rows_without_both_times_or_with_a_typing_error_are_named_and_left_out(caplog):
    assert delays("ETA,ATA | 1,3 | ,5 | 7, | 9,soon | 0,9000") == (2,)
    assert "row 3, 4, 5, 6: lacks one of the two times" in caplog.text
    assert "1 arrival can say little" in caplog.text


def test_rows_and_columns_can_be_chosen():
    text = "Terminal,Promised,Came | N,2027-03-01,2027-03-02 | S,2027-03-01,2027-03-03 | N,2026-03-01,2026-03-04"
    columns = {"arrival": "Promised", "actual_arrival": "Came"}
    assert delays(text, columns=columns, only={"Terminal": "N"}, from_time="2027-01-01") == (24,)


def test_a_missing_time_is_named():
    assert "--delays-column actual_arrival=HEADER" in refusal(delays, "Vessel,ETA,ATB | A,1,9")
    assert "no column for the planned arrival" in refusal(delays, "Vessel,ATA | A,1")
    assert "no row has times under both" in refusal(delays, "Vessel,ETA,ATA | A,1,")


def test_a_date_without_a_time_is_pointed_out(caplog):
    assert delays("ETA,ATA | 2027-03-11 10:00,2027-03-11 | 2027-03-12 00:00,2027-03-12 03:00") == (-10, 3)
    assert "row 2: warning: a date with no time of day" in caplog.text
