"""A loopback proxy that adds what the test brokers lack: TLS, SASL, errors on demand, and events of Apache Kafka."""

import socket
import socketserver
import struct
import threading
from collections import Counter
from contextlib import contextmanager, suppress

from kafka import errors
from kafka.protocol.consumer import (
    FetchRequest,
    FetchResponse,
    LeaveGroupRequest,
    ListOffsetsRequest,
    ListOffsetsResponse,
    OffsetCommitRequest,
    OffsetCommitResponse,
    OffsetForLeaderEpochRequest,
    OffsetForLeaderEpochResponse,
)
from kafka.protocol.metadata import ApiVersionsResponse, MetadataRequest, MetadataResponse
from kafka.protocol.producer import ProduceRequest, ProduceResponse
from kafka.protocol.sasl import (
    SaslAuthenticateRequest,
    SaslAuthenticateResponse,
    SaslHandshakeRequest,
    SaslHandshakeResponse,
)
from kafka.record import MemoryRecords
from kafka.record.util import calc_crc32c

from streamsketch.cli.showcase.processes import HOST
from tests.transport.brokers import Tansu
from tests.transport.logins import start_login
from tests.waiting import wait_for
from tests.worker.rig import Rig

API_VERSIONS = 18
SASL_AUTHENTICATION_FAILED = 58
EARLIEST = -2
ABORTED = b"a cost of an aborted transaction"
"""A batch that holds this value comes back as a transaction marker, which takes up offsets and gives no record."""


class Proxy(socketserver.ThreadingTCPServer):
    """Its attributes may be changed at any time. TLS and SASL apply to new connections."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self):
        super().__init__((HOST, 0), _Connection)
        self.port, self.broker_port = self.server_address[1], None
        self.tls = None
        self.passwords = None
        """By user name. A bearer token is the password of the user "token"."""
        self.login_is_optional = False
        self.session_lifetime_ms = 0
        """If set, clients log in again on the same connection before this has passed."""
        self.holds_second_logins = self.holds_metadata = False
        self.max_request_bytes = 1 << 30
        self.produce_errors, self.metadata_errors = {}, {}
        """kafka-python's error classes, by topic."""
        self.commit_error = None
        self.edit_batches = None
        """A function from the fetched batches of a partition, as a list of bytearrays, to those that are passed on."""
        self.swallows_produce = self.drops_leave = self.holds_fetches = False
        self.compacted, self.leaderless, self.without_followers = set(), set(), set()
        """Topics."""
        self.visible_partitions = {}
        """By topic. Raising the number is, to a client, adding partitions."""
        self.log_starts = {}
        """By topic and partition: retention has removed what is below."""
        self.truncated_at = {}
        """By topic: a new leader, of epoch 1, has lacked the records from this offset on."""
        self.seen = Counter()
        self.acks, self.isolation_levels = set(), set()
        """What the produce requests and the fetches have asked for."""


@contextmanager
def proxied_broker(folder, kind=Tansu):
    """Yields a broker that advertises the proxy, so that all traffic goes through it, and the proxy."""
    with Proxy() as proxy, kind(folder, advertised_port=proxy.port) as broker:
        proxy.broker_port = broker.port
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield broker, proxy
        finally:
            proxy.shutdown()


@contextmanager
def proxied_rig(folder):
    with proxied_broker(folder) as (broker, proxy), Rig(broker, folder) as rig:
        yield rig, proxy


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        self.passwords, self.login = proxy.passwords, None
        self.is_authenticated = not self.passwords or proxy.login_is_optional
        self.is_refused = False
        self.fetch_offsets = {}
        proxy.seen["connections"] += 1
        with (
            suppress(OSError, EOFError),
            socket.create_connection((HOST, proxy.broker_port)) as self.broker,
            proxy.tls.wrap_socket(client, server_side=True) if proxy.tls else client as client,
        ):
            while True:
                answer = self.respond(_read_frame(client))
                if self.is_refused:  # Kafka hangs up within a millisecond; corked, both reach the client at once
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
                client.sendall(answer)
                if self.is_refused:
                    return

    def respond(self, frame):
        proxy = self.server
        [key] = struct.unpack_from(">h", frame, 4)
        if key in (SaslHandshakeRequest.API_KEY, SaslAuthenticateRequest.API_KEY):
            return self.authenticate(frame, key)
        if not self.is_authenticated and key != API_VERSIONS:
            raise EOFError
        if len(frame) > proxy.max_request_bytes or (key == LeaveGroupRequest.API_KEY and proxy.drops_leave):
            raise EOFError
        if key == ProduceRequest.API_KEY:
            proxy.acks.add(_decode(ProduceRequest, frame).acks)
        if key == ProduceRequest.API_KEY and proxy.swallows_produce:
            proxy.seen["swallowed"] += 1
            return b""
        if key == ProduceRequest.API_KEY and (proxy.produce_errors or proxy.compacted):
            return self.produce(frame)
        if key == OffsetCommitRequest.API_KEY and (error := proxy.commit_error):
            return _encode(_refuse_commit(_decode(OffsetCommitRequest, frame).topics, error), frame)
        if key == OffsetForLeaderEpochRequest.API_KEY and proxy.truncated_at:
            return self.end_of_epoch(frame)
        answer = self.forward(frame)
        if key == API_VERSIONS:
            return _with_leader_epochs(frame, answer)
        if key == MetadataRequest.API_KEY:
            return self.edit_metadata(frame, answer)
        if key == FetchRequest.API_KEY:
            return self.edit_fetch(frame, answer)
        if key == ListOffsetsRequest.API_KEY and proxy.log_starts:
            return self.edit_offsets(frame, answer)
        return answer

    def forward(self, frame):
        self.broker.sendall(frame)
        return _read_frame(self.broker)

    def produce(self, frame):
        """Each partition's batch is taken or refused whole, whatever becomes of the others."""
        request, refusals = _decode(ProduceRequest, frame), []
        for topic in request.topic_data:
            verdicts = [(each, self.refusal(topic.name, each)) for each in topic.partition_data]
            topic.partition_data = [each for each, refusal in verdicts if not refusal]
            if refused := [refusal for _, refusal in verdicts if refusal]:
                refusals.append(ProduceResponse.TopicProduceResponse(name=topic.name, partition_responses=refused))
        if not refusals:
            return self.forward(frame)
        request.topic_data = [topic for topic in request.topic_data if topic.partition_data]
        if request.topic_data:
            answer = self.forward(bytes(request.encode(header=True, framed=True)))
            refusals += _decode_answer(ProduceResponse, answer, frame).responses
        return _encode(ProduceResponse(responses=refusals), frame)

    def refusal(self, topic, data):
        Partition = ProduceResponse.TopicProduceResponse.PartitionProduceResponse
        if error := self.server.produce_errors.get(topic):
            self.server.seen["refused batches"] += 1
            return Partition(index=data.index, error_code=error.errno)
        batches = MemoryRecords(bytes(data.records)) if topic in self.server.compacted else []
        keyless = [
            Partition.BatchIndexAndErrorMessage(batch_index=index, batch_index_error_message="needs a key")
            for batch in batches
            for index, record in enumerate(batch)
            if record.key is None
        ]
        return keyless and Partition(
            index=data.index, error_code=errors.InvalidRecordError.errno, record_errors=keyless
        )

    def edit_metadata(self, frame, answer):
        proxy, request = self.server, _decode(MetadataRequest, frame)
        proxy.seen["requests to create"] += bool(request.topics and request.allow_auto_topic_creation)
        wait_for(lambda: not proxy.holds_metadata, "metadata to be let through")
        outages = proxy.metadata_errors or proxy.leaderless or proxy.without_followers
        asks_for_none = request.topics == []  # Tansu then lists all, and Apache Kafka none
        if not (asks_for_none or outages or proxy.visible_partitions or proxy.truncated_at):
            return answer
        response = _decode_answer(MetadataResponse, answer, frame)
        if asks_for_none:
            response.topics = []
        for topic in response.topics:
            visible = proxy.visible_partitions.get(topic.name, len(topic.partitions))
            topic.partitions = [each for each in topic.partitions if each.partition_index < visible]
            if error := proxy.metadata_errors.get(topic.name):
                topic.error_code, topic.partitions = error.errno, []
            for partition in topic.partitions if topic.name in proxy.truncated_at else ():
                partition.leader_epoch = 1
            for partition in topic.partitions if topic.name in proxy.without_followers else ():
                partition.replica_nodes, partition.isr_nodes = [partition.leader_id, 1, 2], [partition.leader_id]
            for partition in topic.partitions if topic.name in proxy.leaderless else ():
                partition.error_code, partition.leader_id = errors.LeaderNotAvailableError.errno, -1
        return _encode(response, frame)

    def edit_fetch(self, frame, answer):
        request = _decode(FetchRequest, frame)
        self.server.isolation_levels.add(request.isolation_level)
        topics = request.topics
        asked = {(topic.topic, each.partition): each.fetch_offset for topic in topics for each in topic.partitions}
        self.fetch_offsets |= asked  # within a session, a request names only what has changed
        wait_for(lambda: not self.server.holds_fetches, "fetches to be let through")
        if not (self.server.log_starts or self.server.edit_batches or ABORTED in answer):
            return answer
        response = _decode_answer(FetchResponse, answer, frame)
        for topic in response.responses:
            for each in topic.partitions:
                place = topic.topic, each.partition_index
                each.records = _as_markers(bytes(each.records or b""))
                if edit := self.server.edit_batches:
                    each.records = b"".join(edit([batch._buffer for batch in MemoryRecords(each.records)]))
                if self.fetch_offsets.get(place, 1 << 62) < self.server.log_starts.get(place, 0):
                    each.error_code, each.records = errors.OffsetOutOfRangeError.errno, b""
        return _encode(response, frame)

    def end_of_epoch(self, frame):
        Topic = OffsetForLeaderEpochResponse.OffsetForLeaderTopicResult
        [asked] = _decode(OffsetForLeaderEpochRequest, frame).topics
        end = Topic.EpochEndOffset(
            error_code=0, partition=0, leader_epoch=0, end_offset=self.server.truncated_at[asked.topic]
        )
        return _encode(OffsetForLeaderEpochResponse(topics=[Topic(topic=asked.topic, partitions=[end])]), frame)

    def edit_offsets(self, frame, answer):
        topics = _decode(ListOffsetsRequest, frame).topics
        asked = {(topic.name, each.partition_index): each.timestamp for topic in topics for each in topic.partitions}
        response = _decode_answer(ListOffsetsResponse, answer, frame)
        for topic in response.topics:
            for each in topic.partitions:
                if asked[place := (topic.name, each.partition_index)] == EARLIEST:
                    each.offset = max(each.offset, self.server.log_starts.get(place, 0))
        return _encode(response, frame)

    def authenticate(self, frame, key):
        if key == SaslHandshakeRequest.API_KEY:
            if self.login and self.server.holds_second_logins:
                self.server.seen["held logins"] += 1
                wait_for(lambda: not self.server.holds_second_logins, "logins to be let through")
            self.mechanism = _decode(SaslHandshakeRequest, frame).mechanism
            self.login = start_login(self.passwords, self.mechanism)
            return _encode(SaslHandshakeResponse(error_code=0, mechanisms=[self.mechanism]), frame)
        code = 0
        try:
            token = self.login.send(bytes(_decode(SaslAuthenticateRequest, frame).auth_bytes).decode())
        except StopIteration as end:
            self.is_authenticated = end.value is not None
            code, token = (0, end.value) if self.is_authenticated else (SASL_AUTHENTICATION_FAILED, "")
            self.is_refused = not self.is_authenticated
            self.server.seen["refused logins" if code else self.mechanism] += 1
        message = "Invalid username or password" if code else None
        fields = {"error_code": code, "error_message": message, "auth_bytes": token.encode()}
        return _encode(SaslAuthenticateResponse(**fields, session_lifetime_ms=self.server.session_lifetime_ms), frame)


def _with_leader_epochs(frame, answer):
    """Tansu lacks the request for the end of an epoch, which the proxy answers. This header never has tagged fields."""
    version = struct.unpack_from(">h", frame, 6)[0]
    response = ApiVersionsResponse.decode(answer[8:], version)
    response._header = None
    response.api_keys.append(
        ApiVersionsResponse.ApiVersion(api_key=OffsetForLeaderEpochRequest.API_KEY, min_version=2, max_version=4)
    )
    body = answer[4:8] + bytes(response.encode(version=version))
    return struct.pack(">i", len(body)) + body


def _as_markers(records):
    batches = [batch._buffer for batch in MemoryRecords(records)]
    for batch in batches:
        if ABORTED in batch:
            batch[22] |= 0x20  # the control bit of the attributes, which follow the checksum
            struct.pack_into(">I", batch, 17, calc_crc32c(batch[21:]))
    return b"".join(batches)


def _refuse_commit(topics, error):
    Topic = OffsetCommitResponse.OffsetCommitResponseTopic
    Partition = Topic.OffsetCommitResponsePartition

    def refuse(topic):
        partitions = [Partition(partition_index=p.partition_index, error_code=error.errno) for p in topic.partitions]
        return Topic(name=topic.name, partitions=partitions)

    return OffsetCommitResponse(topics=list(map(refuse, topics)))


def _decode(kind, frame):
    return kind.decode(frame, version=struct.unpack_from(">h", frame, 6)[0], header=True, framed=True)


def _decode_answer(kind, answer, request_frame):
    version = struct.unpack_from(">h", request_frame, 6)[0]
    response = kind.decode(answer[8 + kind.flexible_version_q(version) :], version)
    response._header = None  # or it cannot be encoded again
    return response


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
