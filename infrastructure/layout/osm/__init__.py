"""Reads an OpenStreetMap extract, and lays it over a network."""
