"""Removes two races in kafka-python's protocol classes. Either leaves a process unable to read one kind of response.

The classes are shared by all clients, so no new connection would help, and the only sign is that requests time out.
"""

from kafka.protocol.api_header import ResponseClassRegistry


def settle_response_classes() -> None:
    """Call once, before any client has a thread."""
    for registered in list(ResponseClassRegistry._response_class_registry.values()):
        response_class = registered[None]
        # The class for a version is made on first use, and is registered by a weak reference. If two threads make it
        # at once, the registry may keep the one that is then collected.
        for version in range(response_class.max_version + 1):
            response_class[version]
        # While a decoder is generated, this weak reference is swapped for the class. If another thread swaps it back
        # meanwhile, the decoder fails on every response, and is cached.
        response_class._struct._data_class = response_class
