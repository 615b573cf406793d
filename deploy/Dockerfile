# Build from the project's root:  docker build -f deploy/Dockerfile -t cachereplay .
#
# BASE     A Debian 12 image, for building and for running.
# PACKAGE  "source" compiles the checkout. "prebuilt" takes cachereplay_*.deb from the context.
ARG BASE=debian:12-slim

# One stage for both kinds: Buildah 1.28 does not follow an argument from FROM to a stage.
FROM ${BASE} AS package
ARG PACKAGE=source
COPY . /src
WORKDIR /src
# To compile through ccache, mount its folder at /ccache.
RUN if [ "$PACKAGE" = prebuilt ]; then mkdir /package && cp cachereplay_*.deb /package/; exit; fi \
 && apt-get update \
 && grep -v '^#' deploy/packages/build.txt | DEBIAN_FRONTEND=noninteractive \
    xargs apt-get install -y --no-install-recommends ccache dpkg-dev file \
 && if [ -d /ccache ]; then \
      export CCACHE_DIR=/ccache CCACHE_BASEDIR=/src CMAKE_CXX_COMPILER_LAUNCHER=ccache; \
    fi \
 && cmake -S . -B build -G Ninja -DCACHEREPLAY_TESTS=OFF \
 && cmake --build build --target cachereplay --parallel "$(nproc)" \
 && cpack --config build/CPackConfig.cmake -B /package

FROM ${BASE}
COPY --from=package /package/cachereplay_*.deb /tmp/
RUN useradd --uid 10001 --user-group --home-dir /var/lib/cachereplay cachereplay \
 && apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/cachereplay_*.deb \
 && apt-get clean && rm -rf /tmp/*.deb /var/lib/apt/lists/* \
 && install -d -o 10001 -g 10001 /var/lib/cachereplay /results
# The default store is then the volume, and a client may still name a server.
ENV XDG_DATA_HOME=/var/lib
USER 10001:10001
WORKDIR /results
VOLUME /var/lib/cachereplay
EXPOSE 50071
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
  CMD ["cachereplay", "health", "--server", "127.0.0.1:50071"]
ENTRYPOINT ["cachereplay"]
# Listening beyond loopback needs TLS and a token, or --insecure: see docs/deploy.md.
CMD ["serve", "--listen", "0.0.0.0:50071"]
