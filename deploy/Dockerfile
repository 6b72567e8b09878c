# From the repository's root: docker build --file deploy/Dockerfile --tag streamsketch:0.2.0 .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md deploy/constraints.txt ./
COPY streamsketch streamsketch
RUN python -m venv --without-pip /opt/streamsketch \
    && python -m pip --python /opt/streamsketch/bin/python install --no-cache-dir --constraint constraints.txt .
COPY deploy/with-kernels /opt/streamsketch/bin/
# Each takes a minute or two. One that the building machine cannot run is left out.
ARG CPU_TARGETS="x86-64-v4 x86-64-v3 aarch64"
RUN /opt/streamsketch/bin/with-kernels --build "$CPU_TARGETS"

FROM python:3.11-slim-bookworm
# numba finds its cache by the path of the sources, so this path must be the same in both stages.
COPY --from=build /opt/streamsketch /opt/streamsketch
# These libraries would start a thread for each core of the node, whatever the container's CPU limit.
ENV PATH="/opt/streamsketch/bin:$PATH" \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_NUM_THREADS=1
# A new named volume takes its owner from the image.
RUN install --directory --owner 10001 --group 10001 /var/lib/streamsketch
WORKDIR /var/lib/streamsketch
USER 10001:10001
VOLUME /tmp
EXPOSE 9108
ENTRYPOINT ["with-kernels", "streamsketch"]
CMD ["run"]
