"""A controller that plays a campaign: it runs the tests that the service hands out, and prints the causes of failures.

Usage: python controller.py URL shop.pict
It needs only the standard library; `incsampler.Client` would add retries.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

url, file = sys.argv[1:]
headers = {"Authorization": f"Bearer {os.environ.get('INCSAMPLER_API_KEY', 'none')}"}


def passes(test: dict[str, str]) -> bool:
    """Run your test here. This pretends that the shop has a bug."""
    return not (test["Browser"] == "Firefox" and test["Payment"] == "PayPal")


def call(method: str, path: str, body: bytes | None = None) -> Any:
    try:
        with urlopen(Request(url + path, body, headers, method=method)) as response:
            return json.loads(response.read() or "null")
    except HTTPError as error:
        sys.exit(json.load(error)["detail"])


session = "/v1/sessions/" + call("POST", "/v1/sessions", Path(file).read_bytes())["id"]
try:
    campaign = f"{session}/campaigns/" + call("POST", f"{session}/campaigns", b'{"t": 2}')["id"]
    while not (batch := call("POST", f"{campaign}/tests", b'{"k": 1}'))["done"]:
        if not batch["tests"]:
            time.sleep(1)  # the campaign waits for the results of other runners
        for test in batch["tests"]:
            result = {"id": test["id"], "outcome": "pass" if passes(test["values"]) else "fail"}
            call("POST", f"{campaign}/results", json.dumps({"results": [result]}).encode())
    report = call("GET", campaign)
    print(f"{report['passed']} tests passed and {report['failed']} failed.")
    for cause in report["causes"]:
        print(cause["summary"])
finally:
    call("DELETE", session)
