"""Each race is forced in a new process, since it can happen only the first time that a class is used."""

import subprocess
import sys

import pytest

PROGRAM = """
import gc, threading
import streamsketch.transport.kafka
from kafka.protocol.api_header import RequestHeader, ResponseClassRegistry
from kafka.protocol.metadata import MetadataResponse
from kafka.protocol.schemas import StructField

encoded = bytes(MetadataResponse(controller_id=5, brokers=[], topics=[]).encode(version=12))

def decode():
    header = RequestHeader(request_api_key=MetadataResponse.API_KEY, request_api_version=12)
    return header.get_response_class().decode(encoded).controller_id

def in_thread(task):
    thread = threading.Thread(target=task)
    thread.start()
    return thread

{race}
gc.collect()
print(decode())
"""

TWO_THREADS_MAKE_A_CLASS = """
register = ResponseClassRegistry.register_response_class

def register_and_be_overtaken(response_class):
    ResponseClassRegistry.register_response_class = register
    register(response_class)
    in_thread(lambda: MetadataResponse[12]).join()

ResponseClassRegistry.register_response_class = register_and_be_overtaken
MetadataResponse[12]
"""

TWO_THREADS_GENERATE_A_DECODER = """
emit = StructField.emit_decode_from
second_has_begun, first_has_ended, second = threading.Event(), threading.Event(), []

def emit_in_turn(*arguments, **keywords):
    if not second:
        second.append(None)
        second[0] = in_thread(decode)
        second_has_begun.wait()
    elif threading.current_thread() is not threading.main_thread():
        second_has_begun.set()
        first_has_ended.wait()
    return emit(*arguments, **keywords)

StructField.emit_decode_from = emit_in_turn
decode()
first_has_ended.set()
second[0].join()
"""


@pytest.mark.parametrize("race", [TWO_THREADS_MAKE_A_CLASS, TWO_THREADS_GENERATE_A_DECODER], ids=["class", "decoder"])
def test_a_response_can_be_read_after_two_threads_have_met_it_at_once(race):
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(race=race)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("5\n", "")
