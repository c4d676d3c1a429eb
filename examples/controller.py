"""An adaptive controller: each round favours the values that the earlier samples lack.

Usage: python controller.py URL FILE. It prints 5 rounds of 20 samples, one a line.
It needs only the standard library; `incsampler.Client` would add retries and NumPy arrays.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

url, file = sys.argv[1:]
headers = {"Authorization": f"Bearer {os.environ.get('INCSAMPLER_API_KEY', 'none')}"}


def call(method: str, path: str, body: bytes | None = None) -> Any:
    try:
        with urlopen(Request(url + path, body, headers, method=method)) as response:
            return json.loads(response.read() or "null")
    except HTTPError as error:
        sys.exit(json.load(error)["detail"])


session = call("POST", "/v1/sessions?wait=3600", Path(file).read_bytes())
balance = [0] * len(session["variables"])  # times true, less times false
drawn = 0
try:
    for seed in range(1, 6):
        weights = [0.5 - 0.49 * lead / drawn for lead in balance] if drawn else None
        request = json.dumps({"k": 20, "seed": seed, "weights": weights}).encode()
        for sample in call("POST", f"/v1/sessions/{session['id']}/rounds", request)["samples"]:
            balance = [lead + (1 if literal > 0 else -1) for lead, literal in zip(balance, sample, strict=True)]
            drawn += 1
            print(*sample, 0)
finally:
    call("DELETE", f"/v1/sessions/{session['id']}")
