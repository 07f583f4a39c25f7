# For GPU nodes. The host supplies the NVIDIA driver; the CUDA libraries come with the cuda12 or cuda13 extra.
#   docker build -f containers/Dockerfile -t regional-hazard .
#   docker run --rm --gpus all -v "$PWD:/work" regional-hazard run job.toml --out results
FROM python:3.12-bookworm AS build
COPY . /source
RUN python -m pip wheel --no-deps --wheel-dir /wheels /source

FROM python:3.12-slim-bookworm
ARG CUDA=cuda12
# rasterio's wheel needs the system's expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /wheels /wheels
RUN python -m pip install --no-cache-dir "$(echo /wheels/*.whl)[$CUDA,slurm]" dask-cuda && rm -r /wheels
# The container may run as a user without a home.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility CUPY_CACHE_DIR=/tmp/cupy MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /work
ENTRYPOINT ["regional-hazard"]
