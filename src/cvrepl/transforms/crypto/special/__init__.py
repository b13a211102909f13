"""The equivalences that are generated on demand: `equiv ... special` and `move array`."""
