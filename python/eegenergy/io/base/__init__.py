"""What all readers build on: sources, names, units, tables of numbers and time."""
