"""A stand-in for the aiohttp package: one request at a time, and slow to start."""
import time
from http.server import HTTPServer


class web:
    @staticmethod
    def run_app(app, *, port=None, sock=None):
        assert sock and port is None, "aiohttp would listen on every interface"
        assert sock.getsockname()[0].startswith("127."), "it must listen on loopback"
        time.sleep(3)
        server = HTTPServer(sock.getsockname(), app, bind_and_activate=False)
        server.socket = sock
        server.serve_forever()
