"""Scheduling and analysis cores behind one interface.

A core is a subpackage here with a module `core` that defines `CORE`. The modules beside the
subpackages are what all cores share.
"""
