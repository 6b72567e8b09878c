"""Bearer tokens for SASL OAUTHBEARER. No message here quotes a token or a secret."""

import base64
import json
import logging
import math
import re
import ssl
import threading
import time
import urllib.request
from collections.abc import Callable, Sequence
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode

from kafka.net.sasl.oauth import AbstractTokenProvider

from streamsketch.config import SaslSection
from streamsketch.errors import BrokerError, ConfigError, Refused, StreamsketchError
from streamsketch.transport.kafka.errors import is_bad_certificate

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 4
RETRY_SECONDS = 5
"""The source is left alone for this long after it has failed, or has replaced a token that the broker rejected."""
RENEWAL_SHARE = 0.75
"""A token is renewed after this share of its life. At 85% kafka-python logs in again, and needs a new one."""
ASSUMED_LIFE_SECONDS = 60
"""The life of a token whose response has no expires_in."""
MAX_RESPONSE_BYTES = 1 << 20
_TRY_AGAIN_LATER = HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS
_ERROR_CODE = re.compile(r"[ -~]{1,100}")


class OAuthTokens(AbstractTokenProvider):  # type: ignore[misc]
    """Shared by the clients, which ask on their own threads at each authentication."""

    def __init__(self, fetch: Callable[[], tuple[str, float]], extensions: Sequence[str]) -> None:
        """`fetch` gives a token, and for how many seconds it may be kept."""
        self._fetch = fetch
        self._extensions = dict(each.split("=", 1) for each in extensions)
        self._lock = threading.Lock()
        self._token = ""
        self._renew_at = -math.inf
        self._last_rejection = -math.inf

    def token(self) -> str:
        """If the source fails, the last token is offered: whether it is still good is for the broker to say."""
        with self._lock:
            if time.monotonic() >= self._renew_at:
                try:
                    self._token, seconds = self._fetch()
                except StreamsketchError as error:
                    if not self._token:
                        raise
                    log.warning("%s; using the last token", error)
                    seconds = RETRY_SECONDS
                self._renew_at = time.monotonic() + seconds
            return self._token

    def renew_after_rejection(self) -> bool:
        """Call when the broker has rejected the token. Returns whether the next login will fetch a new one.

        That happens at most once in `RETRY_SECONDS`, or a broker that rejects every token would flood the source.
        """
        now = time.monotonic()
        if now - self._last_rejection < RETRY_SECONDS:
            self._renew_at = min(self._renew_at, self._last_rejection + RETRY_SECONDS)
            return False
        self._last_rejection = self._renew_at = now
        return True

    def extensions(self) -> dict[str, str]:
        return self._extensions


class ClientCredentials:
    """Fetches tokens from kafka.sasl.token_url by the client credentials grant of RFC 6749, section 4.4."""

    def __init__(self, sasl: SaslSection, read_secret: Callable[[], str], context: ssl.SSLContext) -> None:
        self._sasl = sasl
        self._read_secret = read_secret
        self._secret = read_secret()
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=context), _NoRedirects)

    def fetch(self) -> tuple[str, float]:
        failure = "cannot get a token from kafka.sasl.token_url"
        try:
            with self._opener.open(self._request(), timeout=TIMEOUT_SECONDS) as response:
                body = response.read(MAX_RESPONSE_BYTES)
        except HTTPError as error:
            status = f"HTTP status {error.code}{self._stated_error(_body_of(error))}"
            is_final = error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _TRY_AGAIN_LATER
            raise (Refused if is_final else BrokerError)("connect", f"{failure}: {status}") from None
        except (OSError, HTTPException, ValueError) as error:
            kind = Refused if is_bad_certificate(error) else BrokerError
            raise kind("connect", f"{failure}: {error}") from None
        try:
            grant = json.loads(body)
            return grant["access_token"].strip(), RENEWAL_SHARE * float(grant.get("expires_in", ASSUMED_LIFE_SECONDS))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            problem = f"the response is not JSON with an access_token{self._stated_error(body)}"
            raise Refused("connect", f"{failure}: {problem}") from None

    def _stated_error(self, body: bytes) -> str:
        """The `error` of RFC 6749, section 5.2. Its description is free text, which may repeat the request."""
        try:
            code = json.loads(body)["error"]
        except (ValueError, TypeError, KeyError, RecursionError):
            return ""
        is_fit_to_show = isinstance(code, str) and _ERROR_CODE.fullmatch(code) and self._secret not in code
        return f" (error: {code})" if is_fit_to_show else ""

    def _request(self) -> urllib.request.Request:
        sasl = self._sasl
        try:
            self._secret = self._read_secret()
        except ConfigError as error:
            log.warning("%s; using what was last read", error)
        login = base64.b64encode(f"{quote_plus(sasl.client_id or '')}:{quote_plus(self._secret)}".encode()).decode()
        form = {"grant_type": "client_credentials"} | ({"scope": sasl.scope} if sasl.scope else {})
        headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        return urllib.request.Request(sasl.token_url or "", urlencode(form).encode(), headers)


def _body_of(error: HTTPError) -> bytes:
    try:
        with error:
            return error.read(MAX_RESPONSE_BYTES)
    except (OSError, HTTPException):
        return b""


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would hand the secret to wherever a redirect points."""

    def redirect_request(self, *arguments: Any, **keywords: Any) -> None:
        return None
