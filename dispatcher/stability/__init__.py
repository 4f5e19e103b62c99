"""The stability of a clock-face timetable, by max-plus algebra."""
