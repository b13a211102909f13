"""A bounded search for attacks. It is outside the trusted code: no proof depends on it."""
