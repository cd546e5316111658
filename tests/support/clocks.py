"""A clock that a test sets."""

from datetime import timedelta


class Clock:
    def __init__(self, origin):
        self.origin = self.now = origin

    def at(self, hours):
        return self.origin + timedelta(hours=hours)

    def set(self, hours):
        self.now = self.at(hours)

    def __call__(self):
        return self.now
