ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
# Unpinned, so that each build takes Debian's security fixes.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 tini \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*
ENV PATH=/opt/kernelquote/bin:$PATH
WORKDIR /source
COPY requirements.txt ./
# The usual index's torch brings gigabytes of CUDA, which nothing here uses.
ARG TORCH_INDEX_URL=https://download.pytorch.org/whl/cpu
RUN python3 -m venv /opt/kernelquote \
    && pip install --no-cache-dir --no-deps --index-url "$TORCH_INDEX_URL" --constraint requirements.txt torch \
    && pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY app app
COPY models models
COPY migrations migrations
RUN pip install --no-cache-dir --no-deps . && pip check

FROM python
RUN useradd --uid 10001 --no-log-init --create-home kernelquote \
    && install --directory --owner kernelquote --group kernelquote --mode 700 /data
COPY --from=build /opt/kernelquote /opt/kernelquote
ENV PATH=/opt/kernelquote/bin:$PATH \
    KERNELQUOTE_HOST=0.0.0.0 \
    KERNELQUOTE_DATA_DIR=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python3", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('KERNELQUOTE_PORT') or 8000)); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
# tini reaps the training process that a killed worker leaves behind.
ENTRYPOINT ["tini", "--", "kernelquote"]
CMD ["serve"]
