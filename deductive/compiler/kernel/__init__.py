"""Loops as data: the form, the passes from one kernel to another, and the printer that spells one in C."""
