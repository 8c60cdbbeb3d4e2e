# From the top of the repository: docker build -f deploy/docker/Dockerfile -t sicp2mqtt .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --groups dialout sicp2mqtt \
    && install -d -o sicp2mqtt -g sicp2mqtt /var/lib/sicp2mqtt
COPY --from=build /source/target/release/sicp2mqtt /usr/bin/
USER sicp2mqtt

# For the state file. A new volume takes over the folder's owner.
ENV STATE_DIRECTORY=/var/lib/sicp2mqtt
VOLUME /var/lib/sicp2mqtt

# For the health check. To see the page from outside, set 0.0.0.0:8080 here and a token.
ENV SICP2MQTT_HTTP__LISTEN=127.0.0.1:8080
HEALTHCHECK --interval=30s --timeout=5s --start-period=10s \
    CMD curl --fail-with-body --silent --show-error "http://127.0.0.1:${SICP2MQTT_HTTP__LISTEN##*:}/healthz"

ENTRYPOINT ["sicp2mqtt"]
CMD ["run"]
