name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    name: Python ${{ matrix.python }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    # .ci/run needs root on Debian, and the tests of the image need namespaces for bubblewrap.
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --init --privileged
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  apache-kafka:
    name: Broker tests on Apache Kafka
    runs-on: ubuntu-latest
    timeout-minutes: 30
    services:
      kafka:
        # With no settings, the image is one broker that advertises localhost:9092.
        image: apache/kafka:4.1.1
        ports: ["9092:9092"]
        options: >-
          --health-cmd "/opt/kafka/bin/kafka-topics.sh --bootstrap-server localhost:9092 --list"
          --health-interval 10s --health-timeout 20s --health-retries 12
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: sudo apt-get update --quiet=2 && sudo apt-get install --quiet=2 kcat
      - run: make test ARGS="tests/transport tests/worker tests/client tests/cli"
        env:
          STREAMSKETCH_TEST_KAFKA: 127.0.0.1:9092
