"""The Plan page: dose, schedules, standards, sheets and labels."""
