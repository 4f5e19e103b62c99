"""Trafikverket's TrainAnnouncement data: Sweden's open record of planned and actual times."""
