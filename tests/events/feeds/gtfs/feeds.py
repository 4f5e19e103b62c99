"""A small GTFS feed: trains from Ay through Bee to Sea and back, and a bus."""

import zipfile

from events.feeds.gtfs.importer import import_feed
from events.feeds.importing import Layout, write_import
from infrastructure.area import read_area

TABLES = {
    "agency": "agency_name,agency_timezone\nRail,Europe/Stockholm\n",
    "routes": "route_id,route_short_name,route_type\nr,Local,2\nbus,7,3\n",
    "stops": """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,platform_code
A,Ay,56.0,14,1,,
a1,Ay 1,56.0,14,0,A,1
a2,Ay 2,56.0,14,0,A,2
b1,Bee,56.1,14,,,
b2,Bee,56.1,14.001,,,
C,Sea,56.2,14,,,
""",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20260323,20260329\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20260325,2\nextra,20260329,1\n",
    "trips": """route_id,service_id,trip_id,block_id
r,week,out,set
r,week,back,set
r,week,night,
r,week,often,
r,extra,spring,
bus,week,coach,
""",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\n"
    "often,12:00:00,13:00:00,1800,1\n",
    "stop_times": """trip_id,arrival_time,departure_time,stop_id,stop_sequence
out,8:00:00,8:00:00,a1,1
out,8:22:00,8:22:00,C,30.0
out,8:10:00,8:12:00,b1,20
back,08:40:00,08:40:00,C,1
back,,,b2,2
back,09:00:00,09:00:00,a2,3
night,23:55:00,23:55:00,a1,1
night,24:15:00,24:15:00,C,2
often,0:00:00,0:00:00,a1,1
often,0:10:00,0:10:00,b1,2
spring,1:30:00,1:30:00,a1,1
spring,4:00:00,4:00:00,C,2
coach,8:00:00,8:00:00,a1,1
ghost,8:00:00,8:00:00,a1,1
""",
}


def zipped(folder, **changed):
    with zipfile.ZipFile(folder / "gtfs.zip", "w") as archive:
        for name, text in (TABLES | changed).items():
            if text is not None:
                archive.writestr(f"feed/{name}.txt", text)
    return folder / "gtfs.zip"


def area_from(path, folder, **options):
    imported = import_feed(path, Layout(name="gtfs"), **options)
    write_import(imported, folder / "area", path)
    return read_area(folder / "area"), imported.report()
