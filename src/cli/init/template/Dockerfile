# The image that your operator runs. It has Node and StreamJob, so only the job's own packages are installed.
ARG STREAMJOB_IMAGE
FROM ${STREAMJOB_IMAGE}
# The job is compiled in its pods, so they need all that it is built from, such as tsconfig.json.
# .dockerignore lists what stays out.
COPY --chown=1000:1000 . .
RUN npm ci --omit=dev --no-audit --no-fund && npm cache clean --force
