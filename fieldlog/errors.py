"""The error that users are meant to see."""


class FieldlogError(Exception):
    """Something the user can put right. Cause and remedy are each a short, whole sentence."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"
