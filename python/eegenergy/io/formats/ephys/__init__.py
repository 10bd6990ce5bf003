"""Formats of intracranial and field recordings."""
