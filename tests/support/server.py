import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Server(ThreadingHTTPServer):
    """Serves `content` on loopback. Requests take the steps of `script` in turn, then the last."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.content, self.script, self.requests = b"", ["ok"], 0
        self.stalled, self.released = threading.Event(), threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/data"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        step = server.script[min(server.requests, len(server.script) - 1)]
        server.requests += 1
        if isinstance(step, int):
            self.send_response(step)
            self.send_header("Location", "/moved?token=secret")
            self.send_header("Content-Length", "0")
            self.end_headers()
            return
        bodies = {"gzip": gzip.compress, "html": lambda _: b"<!DOCTYPE html><html>Sign in</html>"}
        body = bodies.get(step, bytes)(server.content)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        if step == "gzip":
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if step in ("cut", "stall") else body)
        if step == "stall":
            server.stalled.set()
            server.released.wait(60)

    def log_message(self, *_):
        pass
