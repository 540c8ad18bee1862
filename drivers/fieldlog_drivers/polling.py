"""Decides when to ask a polled instrument, and which of its replies to believe."""

from fieldlog_drivers.config import DriverConfig

_INTERVAL_S = 0.5
_MOST_PATIENCE = 6  # time-outs
_PROMPT = 0.25  # of a time-out


class Poller:
    """Replies carry no mark of their question, so one that is overdue puts the next in doubt.

    Trust returns once every question has had its reply, or once a reply has been followed by a
    silence longer than that reply may have taken, which shows that the rest were lost.
    """

    def __init__(self, config: DriverConfig) -> None:
        self.owed = 0
        self._interval_s = config.interval_s or _INTERVAL_S
        self._timeout_s = config.reply_timeout_s
        self._asked_s = self._first_asked_s = self._deadline_s = float("-inf")
        self._answered = self._overdue = False

    def should_ask(self, now_s: float) -> bool:
        """If True, the caller must send the poll."""
        if self.owed and now_s < self._deadline_s:
            return False
        if self._answered:
            self.owed = 0
        self._overdue = self.owed > 0
        if now_s - self._asked_s < self._interval_s:
            return False
        if not self.owed:
            self._first_asked_s = now_s
        self.owed += 1
        self._asked_s, self._deadline_s, self._answered = now_s, now_s + self._timeout_s, False
        return True

    def heard_garbage(self) -> None:
        """It may be noise ahead of the reply. If nothing follows in time, it was the reply."""
        self._answered |= not self._overdue

    def believes_reply(self, now_s: float) -> bool:
        believed = self.owed == 1 and not self._overdue
        patience_s = now_s - self._first_asked_s + self._timeout_s
        if self.owed > _MOST_PATIENCE and now_s - self._asked_s < _PROMPT * self._timeout_s:
            patience_s = self._timeout_s  # it was switched off or cut off, and is not slow
        self._deadline_s = now_s + min(patience_s, _MOST_PATIENCE * self._timeout_s)
        self.owed, self._answered = max(0, self.owed - 1), True
        return believed
