"""Reads railML's infrastructure, versions 2 and 3, into a graph and its sites."""
