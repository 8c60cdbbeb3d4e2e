# ./source is put here by ../assemble-add-on, since the Supervisor builds from this folder alone.
FROM rust:1.95-bookworm AS build
COPY source /source
WORKDIR /source
RUN cargo build --release --locked --no-default-features

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl jq tzdata \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /source/target/release/sicp2mqtt /usr/bin/
COPY run.sh /
CMD ["bash", "/run.sh"]
