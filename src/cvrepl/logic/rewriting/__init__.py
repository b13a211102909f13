"""Normal forms, matching and rewrite rules (§3.1)."""
