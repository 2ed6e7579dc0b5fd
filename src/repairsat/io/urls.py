"""Database URLs, and keeping their passwords out of messages."""

import re
from urllib.parse import unquote

# A password may hold an unescaped @ or /, so it is taken to reach the last @.
_IN_AUTHORITY = re.compile(r"^(\w[\w+]*://[^:/?]*):(.*)(?=@)", re.DOTALL)
_IN_QUERY = re.compile(r"(?<=[?&])\w*password=([^&]*)&?", re.IGNORECASE)


def is_url(text: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+]+://", text))


def may_hold_password(text: str) -> bool:
    """Whether it is a connection string in another form, or a mistyped URL, which no message should repeat."""
    return bool(re.search(r"(password|pwd) *=|:[^/@]+@", text, re.IGNORECASE))


def without_password(url: str) -> str:
    return _IN_AUTHORITY.sub(r"\1", _IN_QUERY.sub("", url)).rstrip("?&")


def scrubbed(message: str, url: str) -> str:
    """A driver's message may quote the URL, or the pieces into which it wrongly split a password."""
    passwords = _IN_QUERY.findall(url)
    if found := _IN_AUTHORITY.match(_IN_QUERY.sub("", url)):
        passwords.append(found[2])
    secrets = {piece for each in passwords for piece in (each, *re.split(r"[@/:?#&=,]", each))}
    message = message.replace(url, without_password(url))
    for secret in sorted((secrets | set(map(unquote, secrets))) - {""}, key=len, reverse=True):
        message = re.sub(rf"(?<![A-Za-z0-9]){re.escape(secret)}(?![A-Za-z0-9])", "***", message)
    return message
