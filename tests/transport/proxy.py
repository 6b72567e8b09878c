"""A loopback proxy that adds what the test brokers lack: TLS, SASL, and errors on demand."""

import base64
import hashlib
import hmac
import socket
import socketserver
import struct
import threading
from collections import Counter
from contextlib import contextmanager, suppress

from kafka.protocol.consumer import LeaveGroupRequest, OffsetCommitRequest, OffsetCommitResponse
from kafka.protocol.metadata import MetadataRequest, MetadataResponse
from kafka.protocol.producer import ProduceRequest, ProduceResponse
from kafka.protocol.sasl import (
    SaslAuthenticateRequest,
    SaslAuthenticateResponse,
    SaslHandshakeRequest,
    SaslHandshakeResponse,
)

from streamsketch.cli.showcase.processes import HOST
from tests.transport.brokers import Tansu
from tests.worker.rig import Rig

API_VERSIONS = 18
METADATA_FIELDS = "brokers", "cluster_id", "controller_id", "topics"
SASL_AUTHENTICATION_FAILED = 58


class Proxy(socketserver.ThreadingTCPServer):
    """Its attributes may be changed at any time. TLS and SASL apply to new connections."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__((HOST, 0), _Connection)
        self.port, self.broker_port = self.server_address[1], None
        self.tls = None
        self.passwords = None
        """By user name."""
        self.produce_errors, self.metadata_errors = {}, {}
        """kafka-python's error classes, by topic."""
        self.commit_error = None
        self.swallows_produce = self.drops_leave = False
        self.seen = Counter()


@contextmanager
def proxied_rig(folder):
    """Yields a rig whose broker advertises the proxy, so that all traffic goes through it, and the proxy."""
    with Proxy() as proxy, Tansu(folder, advertised_port=proxy.port) as broker:
        proxy.broker_port = broker.port
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            with Rig(broker, folder) as rig:
                yield rig, proxy
        finally:
            proxy.shutdown()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        self.passwords, self.login = proxy.passwords, None
        self.is_authenticated = not self.passwords
        with (
            suppress(OSError, EOFError),
            socket.create_connection((HOST, proxy.broker_port)) as self.broker,
            proxy.tls.wrap_socket(client, server_side=True) if proxy.tls else client as client,
        ):
            while True:
                client.sendall(self.respond(_read_frame(client)))

    def respond(self, frame):
        proxy = self.server
        key, version = struct.unpack_from(">hh", frame, 4)
        if key in (SaslHandshakeRequest.API_KEY, SaslAuthenticateRequest.API_KEY):
            return self.authenticate(frame, key)
        if not self.is_authenticated and key != API_VERSIONS:
            raise EOFError
        if key == LeaveGroupRequest.API_KEY and proxy.drops_leave:
            raise EOFError
        if key == ProduceRequest.API_KEY and proxy.swallows_produce:
            proxy.seen["swallowed"] += 1
            return b""
        if key == ProduceRequest.API_KEY and proxy.produce_errors:
            topics = _decode(ProduceRequest, frame).topic_data
            for error in filter(None, [proxy.produce_errors.get(topic.name) for topic in topics]):
                return _encode(_refuse_produce(topics, error), frame)
        if key == OffsetCommitRequest.API_KEY and (error := proxy.commit_error):
            return _encode(_refuse_commit(_decode(OffsetCommitRequest, frame).topics, error), frame)
        self.broker.sendall(frame)
        answer = _read_frame(self.broker)
        if key == MetadataRequest.API_KEY and (errors := proxy.metadata_errors):
            response = MetadataResponse.decode(answer[8 + MetadataResponse.flexible_version_q(version) :], version)
            for topic in response.topics:
                if topic.name in errors:
                    topic.error_code, topic.partitions = errors[topic.name].errno, []
            return _encode(MetadataResponse(**{name: getattr(response, name) for name in METADATA_FIELDS}), frame)
        return answer

    def authenticate(self, frame, key):
        if key == SaslHandshakeRequest.API_KEY:
            self.mechanism = _decode(SaslHandshakeRequest, frame).mechanism
            self.login = _plain(self.passwords) if self.mechanism == "PLAIN" else _scram(self.passwords, self.mechanism)
            next(self.login)
            return _encode(SaslHandshakeResponse(error_code=0, mechanisms=[self.mechanism]), frame)
        code = 0
        try:
            token = self.login.send(bytes(_decode(SaslAuthenticateRequest, frame).auth_bytes).decode())
        except StopIteration as end:
            self.is_authenticated = end.value is not None
            code, token = (0, end.value) if self.is_authenticated else (SASL_AUTHENTICATION_FAILED, "")
            self.server.seen[self.mechanism] += self.is_authenticated
        message = "Invalid username or password" if code else None
        fields = {"error_code": code, "error_message": message, "auth_bytes": token.encode(), "session_lifetime_ms": 0}
        return _encode(SaslAuthenticateResponse(**fields), frame)


def _plain(passwords):
    """RFC 4616. Like `_scram`, it is sent the client's tokens, and returns its last token or None."""
    _, user, password = (yield).split("\0")
    return "" if passwords.get(user) == password else None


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


def _refuse_produce(topics, error):
    Topic = ProduceResponse.TopicProduceResponse
    Partition = Topic.PartitionProduceResponse

    def refuse(topic):
        partitions = [Partition(index=each.index, error_code=error.errno) for each in topic.partition_data]
        return Topic(name=topic.name, partition_responses=partitions)

    return ProduceResponse(responses=list(map(refuse, topics)))


def _refuse_commit(topics, error):
    Topic = OffsetCommitResponse.OffsetCommitResponseTopic
    Partition = Topic.OffsetCommitResponsePartition

    def refuse(topic):
        partitions = [Partition(partition_index=p.partition_index, error_code=error.errno) for p in topic.partitions]
        return Topic(name=topic.name, partitions=partitions)

    return OffsetCommitResponse(topics=list(map(refuse, topics)))


def _decode(kind, frame):
    return kind.decode(frame, version=struct.unpack_from(">h", frame, 6)[0], header=True, framed=True)


def _encode(response, request_frame):
    version, correlation_id = struct.unpack_from(">hi", request_frame, 6)
    body = bytes(response.encode(version=version))
    header = struct.pack(">i", correlation_id) + b"\0" * response.flexible_version_q(version)  # no tagged fields
    return struct.pack(">i", len(header + body)) + header + body


def _read_frame(connection):
    frame, size = b"", 4
    while len(frame) < size:
        piece = connection.recv(size - len(frame))
        if not piece:
            raise EOFError
        frame += piece
        if len(frame) == 4:
            size += int.from_bytes(frame, "big")
    return frame
