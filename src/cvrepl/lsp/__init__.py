"""The language server. Only `server`, `documents` and `features` import pygls."""
