# ../assemble-add-on puts the packages here, since the Supervisor builds from this folder alone.
FROM debian:trixie-slim
COPY packages /packages
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl jq tzdata \
        "/packages/$(dpkg --print-architecture).deb" \
    && rm -rf /var/lib/apt/lists/* /packages
COPY run.sh /
CMD ["bash", "/run.sh"]
