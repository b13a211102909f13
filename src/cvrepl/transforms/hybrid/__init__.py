"""The hybrid argument, and induction on the states that a linear table passes on. docs/lemmas.md argues both."""
