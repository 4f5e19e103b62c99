"""Reads an area's files as people save them, and lists every fault with its place."""
