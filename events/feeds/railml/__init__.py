"""railML 2.x and 3.x: an area from infrastructure, a timetable, or both."""
