"""The railway: network, timetable, restrictions, and their translation into a problem."""
