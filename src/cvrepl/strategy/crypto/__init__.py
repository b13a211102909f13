"""The search for a mapping under which an equivalence applies. `transforms.crypto` checks what it finds."""

from cvrepl.strategy.crypto.attempts import Advised, apply
from cvrepl.strategy.crypto.choices import Choices, choices_error

__all__ = ["Advised", "Choices", "apply", "choices_error"]
