"""This program serves the sink's part of ClickHouse's HTTP interface with chdb, and prints its port."""
import gzip
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Lock
from urllib.parse import parse_qsl, urlsplit

import chdb

DATABASE = sys.argv[1]
NOT_SETTINGS = {"query", "query_id", "wait_end_of_query"}
# The engine runs for as long as one connection is open.
keeper = chdb.connect(DATABASE)
one_at_a_time = Lock()


def run(parameters, body):
    """Each request has its own connection, so that its settings do not affect the next."""
    connection = chdb.connect(DATABASE)
    try:
        for name, value in parameters.items():
            if name not in NOT_SETTINGS:
                connection.query(f"SET {name} = '{value}'")
        statement = parameters["query"] + "\n" if "query" in parameters else ""
        return connection.query(statement + body.decode(), "JSONEachRow").bytes()
    finally:
        connection.close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def read_body(self):
        if "Content-Length" in self.headers:
            return self.rfile.read(int(self.headers["Content-Length"]))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size)
            self.rfile.readline()
        self.rfile.readline()
        return body

    def do_POST(self):
        body = self.read_body()
        if self.headers["Content-Encoding"] == "gzip":
            body = gzip.decompress(body)
        try:
            with one_at_a_time:
                status, answer = 200, run(dict(parse_qsl(urlsplit(self.path).query)), body)
        except Exception as error:
            status, answer = 500, str(error).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
