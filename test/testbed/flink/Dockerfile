# This image replaces Flink's own where none can be pulled. It has the same layout and user, and no extra programs.
FROM localhost/node:24-slim
RUN rm -rf /usr/local/bin/* /usr/local/lib/node_modules \
  && /usr/sbin/groupadd --system --gid 9999 flink \
  && /usr/sbin/useradd --system --uid 9999 --gid flink --home-dir /opt/flink flink
COPY java /opt/java/openjdk
COPY --chown=9999:9999 flink /opt/flink
ENV JAVA_HOME=/opt/java/openjdk FLINK_HOME=/opt/flink PATH=/opt/flink/bin:/opt/java/openjdk/bin:/usr/bin:/bin
WORKDIR /opt/flink
