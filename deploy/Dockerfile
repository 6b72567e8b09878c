# From the repository's root: docker build --file deploy/Dockerfile --tag streamsketch:0.3.0 .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY deploy/constraints.txt ./
RUN python -m venv --without-pip /opt/streamsketch \
    && python -m pip --python /opt/streamsketch/bin/python install --no-cache-dir --requirement constraints.txt
COPY pyproject.toml README.md hatch_build.py ./
COPY streamsketch streamsketch
# These are the steps of `make wheel`, with the same numba as above. Unless CPU_TARGETS names some, the solver is
# compiled for every CPU target that the building machine can run.
ARG CPU_TARGETS=""
RUN python -m venv --without-pip /opt/build \
    && python -m pip --python /opt/build/bin/python install --no-cache-dir --constraint constraints.txt ".[wheel]" \
    && HATCH_BUILD_HOOK_ENABLE_CUSTOM=1 WHEEL_CPU_TARGETS="$CPU_TARGETS" /opt/build/bin/python -m build --wheel --no-isolation \
    && python -m pip --python /opt/streamsketch/bin/python install --no-cache-dir --no-deps --force-reinstall dist/*.whl

FROM python:3.11-slim-bookworm
COPY --from=build /opt/streamsketch /opt/streamsketch
# These libraries would start a thread for each core of the node, whatever the container's CPU limit.
ENV PATH="/opt/streamsketch/bin:$PATH" \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_NUM_THREADS=1
# The solver is compiled at start, into this folder, only on a node whose CPU fits none of the wheel's targets.
ENV NUMBA_CACHE_DIR=/tmp/kernels
# A new named volume takes its owner from the image.
RUN install --directory --owner 10001 --group 10001 /var/lib/streamsketch
WORKDIR /var/lib/streamsketch
USER 10001:10001
VOLUME /tmp
EXPOSE 9108
ENTRYPOINT ["streamsketch"]
CMD ["run"]
