"""What HTTP and MQTT sources share: the token, and an address that is safe to show."""

import os
from urllib.parse import SplitResult, urlsplit

from ...errors import InputError

TOKEN_VARIABLE = "GRIDTOP_FEED_TOKEN"


def feed_token() -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} has a character that a token cannot have")
    return token


def split_address(address: str) -> tuple[SplitResult, str]:
    """The parts of an address, and a label without its user, password and query.

    An error quotes none of the address: in one that cannot be split, the password could be anywhere.
    """
    scheme = address.partition("://")[0].lower()
    try:
        parts = urlsplit(address, allow_fragments=scheme.startswith("http"))
        if not parts.hostname or parts.port == 0 or "@" in parts.path + parts.fragment:
            raise ValueError
        parts.hostname.encode("idna")
    except ValueError:
        raise InputError(
            f"the {scheme}:// address should be {scheme}://HOST[:PORT]/PATH;"
            " write any @ : / ? # in a password or a path as %40 %3A %2F %3F %23"
        ) from None
    return parts, f"{scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.partition(';')[0]}"
