"""A web server on loopback that gives scripted answers."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SILENCE = "silence"


class ScriptedServer(ThreadingHTTPServer):
    """An answer is a JSON document, (status, headers, body) or SILENCE. The last one repeats."""

    def __init__(self, *answers):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.answers = list(answers)
        self.requests = []
        self.asked = []
        """Each request's path and headers."""
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.requests.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
        server.asked.append((self.path, self.headers))
        answer = server.answers.pop(0) if len(server.answers) > 1 else server.answers[0]
        if answer == SILENCE:
            server.closing.wait()
            return
        if not isinstance(answer, tuple):
            answer = 200, {}, json.dumps(answer).encode()
        status, headers, body = answer
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST

    def log_message(self, *_):
        pass
