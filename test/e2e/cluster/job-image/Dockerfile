ARG STREAMJOB_IMAGE
FROM ${STREAMJOB_IMAGE}
COPY --chown=1000:1000 . .
RUN npm ci --omit=dev && npm cache clean --force
