"""Choosing columns by their words and by their cells."""

import random
from datetime import datetime
from pathlib import Path

import pytest
from lists import case, ids, listed, refusal
from support import CASES

import bapga
from bapga.formats.sheets import dates

CELLS = "Alba,2027-03-15 06:00,2027-03-15 18:00,250,11.5,2,700"
ARRIVALS = [datetime(2027, 3, 15, 6), datetime(2027, 3, 16, 6), datetime(2027, 3, 18, 9)]


def facts(vessel):
    return vessel.arrival, vessel.due, vessel.length, vessel.draft, vessel.preferred_berth, vessel.crane_hours


@pytest.mark.parametrize(
    "header",
    [
        "shipName,Dock Timestamp,Undock Timestamp,vessellength,Draught At Arrival,berthingQuay,Total Container Moves",
        "VSL_NM,ETA_Berth,ETD_Berth,LOA_MTRS,MAX_DRAFT_M,BERTH_CD,MOVES_QTY",
        "Nom Navire,Date Entrée au Port,Date Appareillage Port,Longueur Navire,Tirant Eau,Poste Accostage,Conteneurs",
        "Nombre del buque,Fecha de llegada,Fecha de salida,Eslora (m),Calado máximo,Muelle,Movimientos",
        "Buque,Atraque,Desatraque,Eslora,Calado,Sitio,Contenedores",
        "VAIXELLNOM,Data d'arribada,Data de sortida,ESLORA_METRES,CALAT_METRES,MOLLCODI,Moviments",
        "Embarcação,Previsão de Atracação,Previsão de Desatracação,Comprimento,Calado,Berço,Movimentos",
        "Schiffsname,Ankunft (Soll),Abfahrt (Soll),Länge über alles,Tiefgang,Liegeplatz,Bewegungen",
        "Scheepsnaam,Verwachte aankomst,Vertrektijd,Lengte,Diepgang,Ligplaats,Aantal containers",
        "Nome nave,Data di arrivo,Partenza prevista,Lunghezza,Pescaggio,Ormeggio,Movimenti",
        "本船名,着岸予定日時,離岸予定日時,全長(m),喫水,バース,コンテナ本数",
        "Tên tàu,Thời gian cập cầu,Thời gian rời cầu,Chiều dài,Mớn nước,Cầu bến,Sản lượng",
    ],
)
def test_headers_are_read_by_their_words(header):
    [vessel] = listed(f"Arrivals at our port | {header} | {CELLS}")
    assert (vessel.id, *facts(vessel)) == ("Alba", ARRIVALS[0], datetime(2027, 3, 15, 18), 250, 11.5, "2", 28)


@pytest.mark.parametrize(
    ("name", "lengths", "drafts"),
    [
        ("en", [250, 280, 240], [None] * 3),
        ("es", [139.5, 281.25, 172], [7.2, 12.4, 9.1]),
        ("fr", [250, 280, 240], [11.5, 12, 10.2]),
        ("pt", [250, 280, 240], [11.5, 12, 10.2]),
    ],
)
def test_the_cases_in_four_languages(name, lengths, drafts):
    vessels = case(f"headers-{name}.csv")
    dues = [arrival.replace(hour=hour) for arrival, hour in zip(ARRIVALS, (18, 18, 20), strict=True)]
    assert [facts(one)[:5] for one in vessels] == list(zip(ARRIVALS, dues, lengths, drafts, "121", strict=True))
    assert vessels[0].id.startswith("X001" if name == "en" else "Amber Tern")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("ETD Last Port", "2027-03-16 06:00"), ("Gate closing date", "2027-03-16 06:00"), ("Berth length", "300")),
        *(("Air draught", "12"), ("Calado", "45000"), ("Carga", "900"), ("Muelle", "Norte"), ("Salida", "Valencia")),
        *(("Departure Berth", "1"), ("Agent name", "Meyer"), ("Contenedores TEU", "900"), ("Out Voyage", "041E")),
        *(("Partida", "2027-03-10 06:00"), ("Data", "2027-03-01"), ("Carga (t)", "900"), ("Vessel width", "40")),
        *(("Long", "129.04"), ("Comp", "12"), ("Crane", "7"), ("QC No", "12"), ("Summer Draft", "17")),
        *(("Rail Departure", "2027-03-16 06:00"), ("Discharge (tonnes)", "5000")),
    ],
)
def test_a_column_that_only_looks_like_a_field_changes_nothing(header, cell):
    keys = "default_call = { moves = 500 }"
    assert listed(f"{header},Vessel,ETA | {cell},A,2027-03-15 06:00", keys) == listed(
        "Vessel,ETA | A,2027-03-15 06:00", keys
    )


def test_a_column_whose_cells_do_not_fit_gives_way(caplog):
    assert [one.arrival.hour for one in case("hour-column.csv")] == [6, 14, 9]
    [vessel] = listed(
        "Vessel,Name,Arrival,Departure,ETB,ETS,船長,全長 | 9100001,Alba,Genoa,Tanger,2027-03-15,2027-03-16,Kim,250"
    )
    assert (vessel.id, vessel.arrival.day, vessel.due.day, vessel.length) == ("Alba", 15, 16, 250)
    [vessel] = listed("Vessel,Berth date,Berth,Muelle,Moves | A,2027-03-15 06:00,North quay,2,90")
    assert (vessel.arrival, vessel.preferred_berth) == (ARRIVALS[0], "2")
    listed("Vessel,ETA,Eslora,Moves | A,1,22899,90")
    assert "column 'Eslora' was not read as length, since its cells do not fit" in caplog.text


def test_a_ships_number_is_its_name_only_if_nothing_else_is():
    assert ids(listed("Ship No,ID,ETA,Moves | 7,Alba,1,90")) == ["Alba"]
    assert ids(listed("Ship No,ETA,Moves | 7,1,90")) == ["7"]
    assert ids(listed("Nº do IMO,ETA,Moves | 9100001,1,90")) == ["9100001"]


def test_feet_are_read_only_where_the_header_or_the_user_says_so(caplog):
    assert listed("Nave,ETA,Lunghezza f.t.,Moves | A,1,200,90")[0].length == 200
    text = """Vessel,ETA,LOA,Draft,Moves | A,1,1000,"42' 06\"\"",90"""
    assert "1000 m" in refusal(listed, text)
    assert "--column 'length=LOA (ft)'" in caplog.text
    [vessel] = listed(text, columns={"length": "LOA (ft)"})
    assert (vessel.length, vessel.draft) == (304.8, 12.954)


def test_a_planned_time_goes_first_and_a_bare_time_of_four_digits_is_joined():
    assert listed("Schiff,Ankunft,Ankunft (Soll),Moves | A,2027-03-15 09:00,2027-03-15 06:00,90")[0].arrival.hour == 6
    [vessel] = listed("Vessel,ETA,Time,ETD,Time | A,15/03/2027,0800,15/03/2027,1400")
    assert (vessel.arrival.hour, vessel.due.hour) == (8, 14)


def test_a_cargo_deadline_is_left_unread_unless_it_is_mapped(caplog):
    assert [one.latest_departure for one in case("deadline.csv")] == [None] * 3
    assert "'Deadline' is mostly before the arrival" in caplog.text
    assert case("deadline.csv", columns={"latest_departure": "Deadline"})[0].latest_departure.day == 13
    assert listed("Vessel,ETA,Deadline,Moves | A,1,30,90")[0].latest_departure == 30


@pytest.mark.parametrize(
    "columns",
    [
        "ETADIA,ETAHORA",
        "F_ENTRADA,H_ENTRADA",
        "ETA,ETAHORA",
        "Ankunftsdatum,Ankunftszeit",
        "Ngày đến,Giờ đến",
        "Fecha,Hora",
    ],
)
def test_a_date_is_joined_to_its_own_time_of_day(columns):
    [vessel] = listed(f"Buque,Hora salida,{columns},Eslora,Moves | A,23:00,15/03/2027,06:00,200,90")
    assert vessel.arrival == ARRIVALS[0]


def test_discharge_and_load_units_and_actual_times_by_their_words():
    header = "Schiff,Ankunft Soll,Ankunft Ist,Anlegen Ist,Löschen,Laden,lengthFt,Status"
    [vessel] = listed(f"{header} | A,2027-03-15 06:00,2027-03-15 07:00,2027-03-15 08:00,300,200,1000,festgemacht")
    assert (vessel.arrival.hour, vessel.crane_hours, vessel.length) == (6, 20, pytest.approx(304.8))
    assert (vessel.actual.arrival.hour, vessel.actual.start.hour, vessel.actual.status) == (7, 8, "berthed")


def test_titles_and_notes_with_the_words_of_headers_are_no_tables():
    rows = "Llegada de buques,Nombre | Impreso,2027-03-01 | Buque,Llegada,Eslora,Moves | A,2027-03-15 06:00,200,90"
    assert ids(listed(rows)) == ["A"]
    assert ids(listed("Llegada,Buque | Impreso,2027-03-01 | Vessel,ETA,Moves | A,2027-03-15 06:00,90")) == ["A"]


@pytest.mark.parametrize(
    "written",
    [
        *("lunes, 15 de marzo de 2027 06:00", "15 de març de 2027 a les 06:00", "seg. 15 mar 2027 às 06h00"),
        *("Mo. 15. März 2027 06:00 Uhr", "ma 15 mrt 2027 06:00 uur", "15 marzo 2027 ore 06:00"),
        *("2027年3月15日(月) 午前6時00分", "06:00 ngày 15 tháng 3 năm 2027"),
    ],
)
def test_dates_in_the_languages_of_the_headers(written):
    assert listed(f'Vessel,ETA,Moves | A,"{written}",90')[0].arrival == ARRIVALS[0]


def test_the_quick_way_to_read_a_time_agrees_with_the_full_one():
    rng, quick = random.Random(0), 0
    days = (
        "2027-03-15 3/4/27 15.03.2027 15-Mar-27 20270315 2027/3/5 31/02/2027 46459 15/03 1 Mar_15,_2027 15_Mar 2027-03"
    )
    clocks = "06:00 6:05 24:00 25:00 12:30_AM 12:00_PM 13:00_PM 0600 2027 2460 06h30 "
    clocks += "06:00:59.7 06:00Z 06:00+01:00 08:00-10:00"
    for _ in range(1500):
        text = (rng.choice(days.split()) + rng.choice(" T") + rng.choice(clocks.split())).replace("_", " ")
        outcomes = []
        for read in (dates.readings, dates._parsed):
            try:
                outcomes.append({order: time.isoformat() for order, time in read(text).items()})
            except ValueError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1] or outcomes[1] is None, text
        quick += bool(outcomes[0])
    assert quick > 500


def berths(terminal):
    return bapga.read(CASES / "idle-cranes.csv", terminal=terminal).berths


def test_a_berth_table_names_its_missing_column_and_can_be_mapped():
    message = refusal(berths, CASES / "berth-table.toml")
    assert all(text in message for text in ("berths' length", 'berth_columns = { length = "HEADER" }', "MAX_SIZE"))
    Path("berth-table.csv").write_bytes((CASES / "berth-table.csv").read_bytes())
    Path("mapped.toml").write_text('berth_columns.length = "MAX_SIZE"\n' + (CASES / "berth-table.toml").read_text())
    assert [(one.id, one.length, one.depth) for one in berths("mapped.toml")] == [
        ("1", 330, 14.5),
        ("2", 400, 15.5),
        ("3", 210, 11),
    ]


def test_a_negative_depth_counts_from_chart_datum(caplog):
    assert [one.depth for one in berths(CASES / "berth-depth.toml")] == [14.5, 15.5, 11]
    assert "'Depth' is negative" in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "Muelle,Longitud,Calado",
        "Liegeplatz,Kailänge (m),Wassertiefe",
        "バース名,延長,水深",
        "BERTH_CD,MAX_LOA_M,Depth CD",
    ],
)
def test_berth_tables_by_their_words(header):
    Path("berth-table.csv").write_text(f"{header}\nA,330,14.5", encoding="utf-8")
    Path("quay.toml").write_bytes((CASES / "berth-table.toml").read_bytes())
    assert [(one.id, one.length, one.depth) for one in berths("quay.toml")] == [("A", 330, 14.5)]
