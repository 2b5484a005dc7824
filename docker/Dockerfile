# Build from the repository's root, with --target cpu (the default) or --target gpu. See docs/docker.md.
ARG NODE_VERSION=22

FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /opt/shortarc
# Compile against the image's own Node headers, so that nothing is fetched but npm packages.
ENV npm_config_nodedir=/usr/local \
    npm_config_build_from_source=true \
    ONNXRUNTIME_NODE_INSTALL=skip
COPY .npmrc package.json package-lock.json ./
RUN npm ci --include=dev
COPY binding.gyp tsconfig.json ./
COPY scripts/build.js scripts/
COPY src src
RUN npm run build \
    && npm prune --omit=dev --ignore-scripts \
    && rm -r node_modules/onnxruntime-node/bin/*/darwin node_modules/onnxruntime-node/bin/*/win32

FROM mambaorg/micromamba:2.3.2 AS micromamba

FROM node:${NODE_VERSION}-bookworm AS tensorflow
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
# Debian drops old versions from its archive, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-pip \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/tensorflow
ENV SHORTARC_TENSORFLOW_DIR=/opt/tensorflow \
    PIP_NO_CACHE_DIR=1
# It fetches nvcc, which stays in this stage.
COPY --from=micromamba /bin/micromamba /usr/local/bin/micromamba
COPY scripts/build-tensorflow.js /opt/shortarc/scripts/
COPY src/engines/tensorflow/kernels /opt/shortarc/src/engines/tensorflow/kernels
RUN node /opt/shortarc/scripts/build-tensorflow.js --gpu
# CUDA and cuDNN are the very versions that this wheel asks for in tensorflow[and-cuda].
RUN sed -n 's/^Requires-Dist: \(nvidia-[^;]*\);.*and-cuda.*/\1/p' wheel/tensorflow-*.dist-info/METADATA >cuda.txt \
    && grep -q nvidia-cudnn cuda.txt \
    && python3 -m pip install --no-cache-dir --no-deps --no-compile --target wheel -r cuda.txt \
    && mkdir lib \
    && ln -sr wheel/nvidia/*/lib/*.so* lib/ \
    && rm -r wheel/tensorflow/include wheel/tensorflow/python

FROM node:${NODE_VERSION}-bookworm-slim AS runtime
LABEL org.opencontainers.image.title="Shortarc" \
      org.opencontainers.image.description="Limited-angle CT reconstruction as a DICOM service. Not a cleared medical device."
ENV NODE_ENV=production
RUN install -d -o 1000 -g 1000 -m 0700 /var/lib/shortarc \
    && ln -s /opt/shortarc/dist/cli/main.js /usr/local/bin/shortarc
WORKDIR /opt/shortarc
COPY --from=build /opt/shortarc/node_modules node_modules
COPY --from=build /opt/shortarc/build/Release/projector.node build/Release/projector.node
COPY --from=build /opt/shortarc/dist dist
COPY LICENSE LICENSE
COPY NOTICE.md NOTICE.md
COPY models models
COPY openapi.yaml openapi.yaml
COPY package.json package.json
COPY docker/shortarc.json /etc/shortarc/shortarc.json
WORKDIR /var/lib/shortarc
VOLUME /var/lib/shortarc
USER 1000:1000
EXPOSE 8080 11112
ENTRYPOINT ["shortarc"]
CMD ["serve", "--config", "/etc/shortarc/shortarc.json"]

FROM runtime AS gpu
COPY --from=tensorflow /opt/tensorflow /opt/tensorflow
# The library of operations is found by the digest of this source.
COPY src/engines/tensorflow/kernels /opt/shortarc/src/engines/tensorflow/kernels
# The container runtime adds the driver and nvidia-smi, on some clusters under /usr/local/nvidia.
ENV SHORTARC_TENSORFLOW_DIR=/opt/tensorflow \
    LD_LIBRARY_PATH=/opt/tensorflow/lib:/usr/local/nvidia/lib64 \
    PATH=$PATH:/opt/tensorflow/wheel/nvidia/cuda_nvcc/bin:/usr/local/nvidia/bin \
    XLA_FLAGS=--xla_gpu_cuda_data_dir=/opt/tensorflow/wheel/nvidia/cuda_nvcc \
    CUDA_CACHE_PATH=/tmp/cuda-cache \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility

FROM runtime AS cpu
