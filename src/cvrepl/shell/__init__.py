"""The interactive front ends: the line shell, the terminal shell, the pager and the stepper."""
