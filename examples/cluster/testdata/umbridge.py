"""A stand-in for the umbridge package: it hands its routes to aiohttp with a port, as that does."""
import json
from http.server import BaseHTTPRequestHandler

from aiohttp import web


class Model:
    def __init__(self, name):
        self.name = name


def serve_models(models, port=4242):
    (model,) = models
    routes = {
        "/Info": lambda r: {"protocolVersion": 1.0, "models": [model.name]},
        "/ModelInfo": lambda r: {"support": {"Evaluate": model.supports_evaluate()}},
        "/InputSizes": lambda r: {"inputSizes": model.get_input_sizes(r["config"])},
        "/OutputSizes": lambda r: {"outputSizes": model.get_output_sizes(r["config"])},
        "/Evaluate": lambda r: {"output": model(r["input"], r["config"])},
    }

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = json.dumps(routes[self.path](json.loads(request or "{}")))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(reply.encode())

        do_GET = do_POST

        def log_message(self, *args):
            pass

    web.run_app(Handler, port=port)
