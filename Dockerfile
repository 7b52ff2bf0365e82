# The operator's image, and the base of every job's image.
FROM node:24-slim AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json tsconfig.types.json ./
COPY scripts/*.mjs scripts/
COPY src src
# The bundle holds every library but esbuild, which compiles jobs, and the native RocksDB and CRC-32C.
RUN node scripts/build.mjs /opt/streamjob/dist \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf node_modules/@*/*-musl \
  && cp -r node_modules package.json /opt/streamjob/

FROM node:24-slim
COPY --from=build /opt/streamjob /opt/streamjob
# StreamJob lies outside /app, so that a job's own `npm ci` there cannot remove it.
# Through /node_modules, packages that a job installs can still import it.
RUN ln -s /opt/streamjob/dist/cli.js /usr/local/bin/streamjob \
  && mkdir /node_modules && ln -s /opt/streamjob /node_modules/streamjob \
  && install -d -o node -g node /app
ENV NODE_ENV=production
WORKDIR /app
# The user `node`, by number, since the kubelet cannot tell whether a name is root.
USER 1000:1000
ENTRYPOINT ["streamjob"]
CMD ["--help"]
