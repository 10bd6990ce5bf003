"""A module for each binary file format."""
