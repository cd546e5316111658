"""The embedded broker's rules: the password file for logins, and `loadweave.topics` for topics."""

import logging
from pathlib import Path

from amqtt.contexts import Action
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin
from amqtt.session import Session

from loadweave import topics
from loadweave_aggregator.broker.access import password_matches, read_password_file

log = logging.getLogger(__name__)


class Logins:
    """The password file as it is now. Without the file nobody may log in."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._version: tuple[int, ...] | None = None
        self._hashes: dict[str, str] = {}

    def reload(self) -> bool:
        """Reads the file if it has changed, and says whether it had."""
        try:
            stat = self._path.stat()
            version: tuple[int, ...] = (stat.st_ino, stat.st_ctime_ns, stat.st_size)
            if version == self._version:
                return False
            self._hashes = read_password_file(self._path)
        except OSError as error:
            version = ()
            if version == self._version:
                return False
            log.warning("the password file cannot be read", extra={"error": str(error)})
            self._hashes = {}
        self._version = version
        return True

    def accepts(self, user: str | None, password: str | None) -> bool:
        return bool(user and password and password_matches(password, self._hashes.get(user, "")))


class Guard(BaseAuthPlugin, BaseTopicPlugin):
    """The amqtt plugin. As in Mosquitto, any subscription is granted, and each delivery is checked."""

    async def authenticate(self, *, session: Session) -> bool:
        """amqtt sees only those that `EmbeddedBroker` has already admitted under their own name."""
        return session.username is not None and session.client_id == session.username

    async def topic_filtering(
        self, *, session: Session | None = None, topic: str | None = None, action: Action | None = None
    ) -> bool:
        if session is None or session.username is None or topic is None:
            return False
        if action == Action.PUBLISH:
            return topics.may_write(session.username, topic)
        return action == Action.SUBSCRIBE or topics.may_read(session.username, topic)
