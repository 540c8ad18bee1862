"""The error that a driver raises for the user to see."""


class DriverError(Exception):
    """A port, instrument or file that cannot be used. Cause and remedy are each a sentence."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"
