"""Real track layouts, from railML and OpenStreetMap, and the routes that follow from them.

A reader makes a `graph` of tracks, switches and signals, and says where the stations lie on it
(`sites`). `links` finds the line tracks and routes between two stations, `exits` the ways off the
layout's edge, and `fitting` puts all of them into a network.
"""
