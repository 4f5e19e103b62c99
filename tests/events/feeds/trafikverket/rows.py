"""Invented TrainAnnouncement rows, on the built-in network."""

DATE = "2025-10-06"


def iso(clock, date=DATE):
    return f"{date}T{clock}{':00' * (len(clock) == 5)}.000+02:00"


def row(train, station, planned, actual=None, *, route=("Cr", "Hm"), date=DATE, **fields):
    return {
        "ActivityType": "Ankomst",
        "AdvertisedTrainIdent": train,
        "ScheduledDepartureDateTime": iso("00:00", date),
        "LocationSignature": station,
        "AdvertisedTimeAtLocation": iso(planned, date),
        "FromLocation": [{"LocationName": route[0]}],
        "ToLocation": [{"LocationName": route[1]}],
        **({"TimeAtLocationWithSeconds": iso(actual, date)} if actual else {}),
        **fields,
    }


def envelope(rows, change_id="1"):
    return {
        "RESPONSE": {"RESULT": [{"TrainAnnouncement": rows, "INFO": {"LASTCHANGEID": change_id}}]}
    }
