"""A user and password, offered to a server as HTTP Basic or Digest."""

import base64
import re
import threading
from urllib.request import parse_http_list, parse_keqv_list

_BASIC = re.compile(r"(?:^|,)\s*basic\b", re.IGNORECASE)
_DIGEST = re.compile(r"(?:^|,)\s*digest\s+(.*?)(?:,\s*\w+\s+\w+=.*)?$", re.IGNORECASE)


class Credentials:
    """`scheme` is "basic", sent from the start; "digest"; or None for whichever is asked for."""

    def __init__(self, user: str, password: str, scheme: str | None) -> None:
        self._user, self._password, self._scheme = user, password, scheme
        self._basic = scheme == "basic"
        self._thread = threading.local()  # A nonce must be used in order, so each has its own.

    def headers(self, url: str) -> dict[str, str]:
        """What to add to a POST request."""
        if self._basic:
            pair = base64.b64encode(f"{self._user}:{self._password}".encode()).decode()
            return {"Authorization": f"Basic {pair}"}
        digest = getattr(self._thread, "digest", None)
        answer = digest and digest.build_digest_header("POST", url)
        return {"Authorization": answer} if answer else {}

    def meet(self, challenge: str) -> bool:
        """Take in a WWW-Authenticate header, and tell whether to send the request again."""
        if self._scheme != "basic" and (offer := _DIGEST.search(challenge)):
            from requests.auth import HTTPDigestAuth  # Slow to import.

            terms = parse_keqv_list(
                [term for term in parse_http_list(offer[1]) if term.partition("=")[2]]
            )
            if qop := terms.get("qop"):
                terms["qop"] = qop.replace(" ", "")
            if terms.keys() >= {"realm", "nonce"}:
                self._thread.digest = HTTPDigestAuth(self._user, self._password)
                self._thread.digest.init_per_thread_state()
                self._thread.digest._thread_local.chal = terms
                return True
        if self._scheme is None and _BASIC.search(challenge):
            self._basic = True
            return True
        return False
