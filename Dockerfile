FROM python:3.11-slim-bookworm AS base
# Numba would compile for this very CPU model, and so again on every other. Generic code is portable.
ENV PATH=/opt/dispatcher/bin:$PATH \
    DISPATCHER_CACHE=/var/cache/dispatcher \
    NUMBA_CPU_NAME=generic


FROM base AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY dispatcher dispatcher
COPY events events
COPY infrastructure infrastructure
COPY models models
# ".[gurobi]" or ".[cluster]" adds an extra. Gurobi's bundled licence is not for production.
ARG PACKAGE=.
RUN python -m venv /opt/dispatcher \
    && pip install --no-cache-dir --constraint constraints.txt "$PACKAGE"
RUN dispatcher compile


FROM base
RUN useradd --uid 10001 --create-home dispatcher \
    && install -d -o dispatcher -g dispatcher /var/lib/dispatcher
COPY --from=build /opt/dispatcher /opt/dispatcher
COPY --from=build --chown=dispatcher:dispatcher /var/cache/dispatcher /var/cache/dispatcher
ENV DISPATCHER_STATE=/var/lib/dispatcher \
    DISPATCHER_HTTP=0.0.0.0:8080
USER 10001
WORKDIR /var/lib/dispatcher
VOLUME /var/lib/dispatcher
EXPOSE 8080
# Not /readyz: an orchestrator restarts what is unhealthy, and that mends no absent broker.
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8080'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["dispatcher"]
CMD ["serve"]
