"""The requests of the protocol. Each module registers its own."""
