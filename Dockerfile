FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++ && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY pyproject.toml CMakeLists.txt README.md ./
COPY app app
RUN python -m venv /opt/incsampler && /opt/incsampler/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home incsampler && install --directory --owner incsampler /data
COPY --from=build /opt/incsampler /opt/incsampler
ENV PATH=/opt/incsampler/bin:$PATH \
    INCSAMPLER_HOST=0.0.0.0 \
    INCSAMPLER_PORT=8000 \
    INCSAMPLER_DATA_DIR=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=8s --start-period=20s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['INCSAMPLER_PORT'])); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["incsampler"]
CMD ["serve"]
