"""GTFS timetables, and GTFS-Realtime TripUpdates both in and out."""
