"""The comparison of surfaces catches what would break a program, and lets the rest pass."""

import pytest

import releases
import surface
from surface_rules import breaks

RECORDED = releases.recorded("0.1", "surface")
SAMPLE = "incsampler.Session > sample"


def changed(name, facts):
    return RECORDED | {name: RECORDED.get(name, {}) | facts}


def test_every_removal_is_named():
    assert breaks(RECORDED, RECORDED) == []
    assert breaks(RECORDED, {}) == [f"{name}: is gone" for name in RECORDED]


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        (f"{SAMPLE} > k", {"default": 2}),
        (f"{SAMPLE} > k", {"position": 1}),
        (f"{SAMPLE} > k", {"by_keyword": False}),
        (f"{SAMPLE} > seed", {"required": True}),
        (f"{SAMPLE} > new", {"required": True}),
        ("incsampler.Session > weights", {"is": "attribute"}),
        ("incsampler.Count", {"fields": ["log_weighted_count", "model_count"]}),
        ("incsampler.errors.Busy", {"status": 503}),
        ("incsampler.errors.Busy", {"bases": ["Exception"]}),
        ("incsampler sample > --aggregate", {"takes_value": True}),
        ("incsampler sample > --method", {"enum": ["top-down"]}),
        ("incsampler sample > --format", {"default": "bits"}),
        ("incsampler serve > --port", {"variable": None}),
        ("exit code for no model", {"is": 1}),
        ("POST /v1/sessions", {"operation_id": "upload"}),
        ("POST /v1/sessions", {"statuses": ["201"]}),
        ("schema RoundRequest > k", {"maximum": 1000}),
        ("schema RoundRequest > k", {"minimum": 1}),
        ("schema RoundRequest > seed", {"accepts": ["integer"]}),
        ("schema RoundRequest > assume", {"maxItems": 10}),
        ("schema Round > seed", {"gives": ["string"]}),
        ("schema Round > seed", {"always": False}),
        ("metric incsampler_requests_total", {"labels": ["route"]}),
    ],
)
def test_an_incompatible_change_is_named(name, facts):
    (found,) = breaks(RECORDED, changed(name, facts))
    assert found.startswith(f"{name}: ")


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("incsampler.New", {}),
        ("incsampler.New > () > part", {"required": True}),
        (f"{SAMPLE} > new", {"default": None}),
        (f"{SAMPLE} > seed", {"position": 1}),
        ("incsampler.Session > stream > format", {"default": None}),
        ("incsampler.Count", {"fields": ["model_count", "log_weighted_count", "new"]}),
        ("incsampler cover > -t", {"maximum": 6}),
        ("schema SuiteRequest > t", {"maximum": 6}),
        ("schema SuiteRequest > strategy", {"enum": ["new", "greedy", "uniform", "baital"]}),
        ("schema RoundRequest > k", {"accepts": ["null", "number", "string"], "maximum": None, "maxLength": 9}),
        ("schema Round > log_weighted_count", {"gives": ["null", "number"]}),
        ("schema Round > new", {"gives": ["string"], "always": True}),
    ],
)
def test_an_addition_passes(name, facts):
    assert breaks(RECORDED, changed(name, facts)) == []


def test_changes_to_a_real_signature_are_seen():
    def facts(function):
        return {"f": {}} | dict(surface.parameters("f", function))

    before = facts(lambda a, b=1, *, c=None: None)
    assert breaks(before, facts(lambda a, b=1, d=0, *, e=0, c=None: None)) == []
    assert breaks(before, facts(lambda a, *, b=1, c: None)) == [
        "f > b: position was 1, and is not stated",
        "f > c: default was None, and is not stated",
        "f > c: required was not stated, and is True",
    ]


def test_changes_to_a_real_openapi_document_are_seen(server):
    document = server.http.get("/openapi.json").json()
    before, schemas = dict(surface.routes(document)), document["components"]["schemas"]
    del document["paths"]["/healthz"], schemas["Best"]["properties"]["probability"]
    schemas["RoundRequest"]["properties"]["k"] = {"type": "integer", "minimum": 0, "maximum": 10}
    schemas["RoundRequest"]["required"] = ["seed"]
    assert {found.partition(":")[0] for found in breaks(before, dict(surface.routes(document)))} == {
        "GET /healthz",
        "GET /healthz > 200 application/json",
        "schema Best > probability",
        "schema RoundRequest > k",
        "schema RoundRequest > seed",
    }
