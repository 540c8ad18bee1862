"""The Set-up page."""

from fieldlog.app.page import Page


class SetupScreen(Page):
    pass
