ARG STREAMJOB_IMAGE
FROM ${STREAMJOB_IMAGE}
COPY package.json package-lock.json ./
RUN npm ci --omit=dev && npm cache clean --force
COPY src src
