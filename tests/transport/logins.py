"""The server's side of the SASL mechanisms, for the proxy."""

import base64
import hashlib
import hmac


def start_login(passwords, mechanism):
    login = {"PLAIN": _plain, "OAUTHBEARER": _bearer}.get(mechanism, _scram)(passwords, mechanism)
    next(login)
    return login


def _plain(passwords, _):
    """RFC 4616. Like `_scram`, it is sent the client's tokens, and returns its last token or None."""
    _, user, password = (yield).split("\0")
    return "" if passwords.get(user) == password else None


def _bearer(passwords, _):
    """RFC 7628. The extensions count as part of the token."""
    offered = (yield).removeprefix("n,,\x01auth=Bearer ").strip("\x01").replace("\x01", " ")
    if offered == passwords["token"]:
        return ""
    yield '{"status": "invalid_token"}'
    return None


def _scram(passwords, mechanism):
    """RFC 5802."""
    digest = mechanism.removeprefix("SCRAM-").replace("-", "").lower()
    client_first = (yield).removeprefix("n,,")
    user, nonce = (part[2:] for part in client_first.split(","))
    salt, rounds = b"some salt", 4096
    server_first = f"r={nonce}server,s={base64.b64encode(salt).decode()},i={rounds}"
    client_final, _, proof = (yield server_first).rpartition(",p=")
    salted = hashlib.pbkdf2_hmac(digest, passwords.get(user, "").encode(), salt, rounds)
    conversation = f"{client_first},{server_first},{client_final}".encode()
    client_key, server_key = (hmac.digest(salted, name, digest) for name in (b"Client Key", b"Server Key"))
    signature = hmac.digest(hashlib.new(digest, client_key).digest(), conversation, digest)
    if base64.b64decode(proof) != bytes(a ^ b for a, b in zip(client_key, signature, strict=True)):
        return None
    return "v=" + base64.b64encode(hmac.digest(server_key, conversation, digest)).decode()
