"""TLS and SASL as keywords of kafka-python's clients."""

import logging
import ssl
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from streamsketch.config import KafkaSection, TlsSection
from streamsketch.errors import ConfigError
from streamsketch.transport.kafka.oauth import ClientCredentials, OAuthTokens

log = logging.getLogger(__name__)


class Security:
    """Raises `ConfigError` for a file that cannot be used now. One that goes missing later is taken as it last was."""

    def __init__(self, kafka: KafkaSection) -> None:
        self._kafka = kafka
        self.tokens = _tokens(kafka) if kafka.sasl.mechanism == "OAUTHBEARER" else None
        self._options = self._read()

    def options(self) -> dict[str, Any]:
        try:
            self._options = self._read()
        except ConfigError as error:  # a secret that is being replaced is missing for a moment
            log.warning("%s; using what was last read", error)
        return self._options

    def _read(self) -> dict[str, Any]:
        tls, sasl = self._kafka.tls, self._kafka.sasl
        protocol = ("SASL_" if sasl.mechanism else "") + ("SSL" if tls.is_on else "PLAINTEXT")
        options: dict[str, Any] = {"security_protocol": protocol}
        if tls.is_on:
            options["ssl_context"] = _tls_context(tls)
        if self.tokens:
            options |= {"sasl_mechanism": sasl.mechanism, "sasl_oauth_token_provider": self.tokens}
        elif sasl.mechanism:
            password = _filled_secret("kafka.sasl.password_file", sasl.password, sasl.password_file)
            options |= {"sasl_mechanism": sasl.mechanism, "sasl_plain_username": sasl.username}
            options["sasl_plain_password"] = password
        return options


def _tokens(kafka: KafkaSection) -> OAuthTokens:
    sasl = kafka.sasl

    def read_token() -> tuple[str, float]:
        """The token is kept for 0 seconds, so each login reads the file again."""
        return _filled_secret("kafka.sasl.token_file", None, sasl.token_file).strip(), 0

    def read_secret() -> str:
        return _filled_secret("kafka.sasl.client_secret_file", sasl.client_secret, sasl.client_secret_file)

    if sasl.token_file:
        tokens = OAuthTokens(read_token, sasl.extensions)
        tokens.token()  # so that a file that cannot be read fails at once
        return tokens
    # The token endpoint may have a public certificate, or one from the cluster's own CA.
    context = _tls_context(TlsSection(strict=kafka.tls.strict, ca_file=kafka.tls.ca_file))
    context.load_default_certs()
    return OAuthTokens(ClientCredentials(sasl, read_secret, context).fetch, sasl.extensions)


def _tls_context(tls: TlsSection) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise ConfigError(f"kafka.tls.ca_file: cannot load {tls.ca_file}: {error.strerror}") from None
    context.check_hostname = tls.check_hostname
    if tls.strict:
        context.verify_flags |= ssl.VERIFY_X509_STRICT
    elif tls.strict is not None:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if tls.cert_file:
        # Without a password, even an empty one, OpenSSL would ask on the terminal.
        password = _secret("kafka.tls.key_password_file", tls.key_password, tls.key_password_file)
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, password)
        except (OSError, ValueError) as error:
            raise ConfigError(f"kafka.tls.cert_file, key_file and key_password do not load together: {error}") from None
    return context


def _filled_secret(file_key: str, value: SecretStr | None, path: Path | None) -> str:
    secret = _secret(file_key, value, path)
    if path and not secret.strip():
        raise ConfigError(f"{file_key}: the file is empty")
    return secret


def _secret(file_key: str, value: SecretStr | None, path: Path | None) -> str:
    if path is None:
        return value.get_secret_value() if value else ""
    try:
        return path.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise ConfigError(f"{file_key}: cannot read the file: {error.strerror}") from None
    except UnicodeError:
        raise ConfigError(f"{file_key}: the file is not in UTF-8") from None
