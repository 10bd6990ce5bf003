"""Writing results: arrays, tables, events and their descriptions, each whole or not at all."""
