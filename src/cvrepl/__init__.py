"""cvrepl: an interactive proof assistant for cryptographic protocols."""
