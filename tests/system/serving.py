"""A `certes serve` of the test's own, on loopback."""

import http.client
import json
import subprocess
from urllib.parse import urlsplit


class Server:
    def __init__(self, certes, *arguments, **options):
        command = [certes.path, "serve", *map(str, arguments), "--port", "0", "--json"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
        greeting = json.loads(self.process.stdout.readline())
        assert greeting["status"] == "ok", greeting
        self.url = greeting["url"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def send(self, method, path, body=None, headers=None):
        """Returns the connection, for `receive`."""
        connection = http.client.HTTPConnection("127.0.0.1", urlsplit(self.url).port, timeout=120)
        connection.request(method, path, body, headers or {})
        return connection

    def request(self, *arguments, **options):
        connection = self.send(*arguments, **options)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def create(self):
        return json.loads(self.request("POST", "/api/configurations").text)["configuration"]

    def ask(self, configuration, op, **fields):
        body = json.dumps({"op": op, **fields})
        return json.loads(self.request("POST", f"/api/configurations/{configuration}", body).text)
