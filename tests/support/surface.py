"""The public surface of the installed package, as facts about named things.

`python tests/support/surface.py 0.3` records it for a release. `surface_rules.py` says which changes are compatible.
"""

import dataclasses
import inspect
import json
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

import typer.main
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

import incsampler
import oracle
import releases
import rig
from incsampler import errors
from incsampler.cli import app
from surface_rules import LIMITS, loosest

KEY = "surface"


def _stated(**facts):
    return {name: value for name, value in facts.items() if value is not None and value is not False and value != []}


def parameters(name, function):
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(listed):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name} > {'*' if p.kind == p.VAR_POSITIONAL else '**'}", {}
            continue
        facts = _stated(
            position=position if p.kind != p.KEYWORD_ONLY else None,
            by_keyword=p.kind != p.POSITIONAL_ONLY,
            required=p.default is p.empty,
        )
        yield f"{name} > {p.name}", facts | ({} if p.default is p.empty else {"default": p.default})


def _members(name, thing):
    kind = thing if inspect.isclass(thing) else type(thing)
    declared = {member for base in kind.__mro__ for member in inspect.get_annotations(base)}
    for member in sorted(set(dir(thing)) | (declared if thing is kind else set())):
        if member.startswith("_") and member not in ("__enter__", "__exit__"):
            continue
        if inspect.isfunction(method := getattr(kind, member, None)):
            yield f"{name} > {member}", {"is": "method"}
            if not member.startswith("_"):
                yield from parameters(f"{name} > {member}", method)
        elif not hasattr(Exception, member):
            yield f"{name} > {member}", {"is": "attribute"}


def python(server):
    public = {name: getattr(incsampler, name) for name in incsampler.__all__}
    for name, thing in public.items():
        name, facts = f"incsampler.{name}", {}
        if dataclasses.is_dataclass(thing):
            facts = _stated(fields=[f.name for f in dataclasses.fields(thing)], by_value=thing.__dataclass_params__.eq)
        yield name, facts
        if callable(thing):
            yield f"{name} > ()", {}
            yield from parameters(f"{name} > ()", thing)
        if inspect.isclass(thing):
            yield from _members(name, thing("detail") if thing is incsampler.Error else thing)
    for name, kind in vars(errors).items():
        if inspect.isclass(kind) and issubclass(kind, incsampler.Error):
            bases = [base.__name__ for base in kind.__mro__[1:-2]]
            yield f"incsampler.errors.{name}", {"code": kind.code, "status": kind.status, "bases": bases}
    for service in (incsampler.Local(), incsampler.Client(server.url, api_key=KEY)):
        with service, service.session(rig.SMALL) as session:
            name = f"a session of {type(service).__name__}"
            yield name, {"bases": ["Session"] * isinstance(session, incsampler.Session)}
            yield from _members(name, session)


def _variable(command, flag, folder):
    """A variable is read if a bad value in it is refused under its flag's name.

    Otherwise the command ends for the missing file or store, so nothing is ever started.
    """
    variable = f"INCSAMPLER_{flag[2:].upper().replace('-', '_')}"
    arguments = ["serve", "--api-keys-file", str(folder / "missing")] if command == "serve" else ["worker"]
    env = {"INCSAMPLER_REDIS_URL": None, variable: "?"}
    return variable if f"{flag}:" in CliRunner().invoke(app, arguments, env=env).output else None


def command_line(folder):
    for script in entry_points(group="console_scripts", name="incsampler"):
        yield f"script {script.name}", {}
    top = typer.main.get_command(app)
    for word, command in {"": top, **top.commands}.items():
        name = f"incsampler {word}".strip()
        context = command.context_class(command, **top.context_settings)
        yield name, {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.get_params(context):
            # The options of the service show their defaults only in the help.
            shown = p.show_default if isinstance(getattr(p, "show_default", None), str) else None
            choices = re.search(r"[\w-]+(\|[\w-]+)+", " ".join(p.get_help_record(context) or ()))
            bounded = getattr(p, "type", p)  # by the version of Typer
            facts = _stated(
                required=p.required,
                repeats=p.multiple,
                default=shown or p.default,
                enum=choices and choices[0].split("|"),
                minimum=getattr(bounded, "min", None),
                maximum=getattr(bounded, "max", None),
            )
            if p in arguments:
                yield f"{name} > argument {arguments.index(p) + 1}", facts
                continue
            facts["takes_value"] = not p.is_flag
            if word in ("serve", "worker"):
                facts |= _stated(variable=_variable(word, max(p.opts, key=len), folder))
            for flag in sorted(p.opts + p.secondary_opts):
                yield f"{name} > {flag}", facts


def _cut_off(interrupt):
    """The exit code after Ctrl-C, or after the reader of the output has gone."""
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a run in the background inherits deafness
    command = [*rig.COMMAND, "sample", "-", "-k", "1000000"]
    with subprocess.Popen(command, env=rig.ENV, preexec_fn=listen, **pipes) as process:
        process.stdin.write(rig.SMALL)
        process.stdin.close()
        process.stdout.read(1)
        if interrupt:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        return process.wait(60)


def exit_codes(server, folder):
    (folder / "file").touch()
    codes = {
        "done": rig.run("query", "count", "-", "--url", server.url, stdin=rig.SMALL, env={"INCSAMPLER_API_KEY": KEY}),
        "another failure": rig.run("serve", "--port", 0, "--data-dir", folder / "file"),
        "a bad file": rig.run("sample", "-", stdin=b"p cnf 1 1\none 0\n"),
        "no model": rig.run("sample", "-", stdin=b"1 0\n-1 0\n"),
        "a time limit": rig.run("sample", "-", "--timeout", 0.01, stdin=oracle.hard_formula().encode()),
        "a refused key": rig.run("sample", "-", "--url", server.url, stdin=rig.SMALL),
    }
    codes = {case: done.returncode for case, done in codes.items()}
    for case, code in (codes | {"Ctrl-C": _cut_off(True), "a closed pipe": _cut_off(False)}).items():
        yield f"exit code for {case}", {"is": code}


def _variants(schema, named):
    """The alternatives of a schema. Objects stay references, since each is recorded under its own name."""
    if (target := named.get(schema.get("$ref", "").rpartition("/")[2])) and "properties" not in target:
        return _variants(target, named)
    parts = schema.get("anyOf") or schema.get("oneOf")
    return [variant for part in parts for variant in _variants(part, named)] if parts else [schema]


def _schema(name, schemas, named, *, sent, **facts):
    """`sent` tells a part of a request from a part of an answer."""
    variants = [variant for schema in schemas for variant in _variants(schema, named)]
    variants = [v | {"enum": [v["const"]]} if "const" in v else v for v in variants]
    types = sorted({v.get("type") or v.get("$ref", "any").rpartition("/")[2] for v in variants})
    if sent:
        limits = {key: loosest(key, [v.get(key) for v in variants if v.get("type") in LIMITS[key]]) for key in LIMITS}
        yield name, _stated(accepts=types, **facts, **limits)
    else:
        yield name, _stated(gives=types, **facts, values=[value for v in variants for value in v.get("enum", ())])
    for key, label in (("items", "each item"), ("additionalProperties", "each value")):
        if inner := [v[key] for v in variants if isinstance(v.get(key), dict)]:
            yield from _schema(f"{name} > {label}", inner, named, sent=sent)
    for variant in variants:
        for field, inner in variant.get("properties", {}).items():
            needed = {"required" if sent else "always": field in variant.get("required", ())}
            yield from _schema(f"{name} > {field}", [inner], named, sent=sent, **needed)


def routes(document):
    named, bodies = document["components"]["schemas"], []
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            name, body = f"{method.upper()} {path}", operation.get("requestBody", {})
            yield name, {"operation_id": operation["operationId"], "statuses": sorted(operation["responses"])}
            for p in operation.get("parameters", ()):
                facts = {"required": p.get("required"), "default": p["schema"].get("default")}
                yield from _schema(f"{name} > {p['in']} {p['name']}", [p["schema"]], named, sent=True, **facts)
            if body:
                bodies.append(body)
                yield f"{name} > body", _stated(required=body.get("required"))
            for media, content in body.get("content", {}).items():
                yield from _schema(f"{name} > body > {media}", [content["schema"]], named, sent=True)
            for status, answer in operation["responses"].items():
                for header in answer.get("headers", ()):
                    yield f"{name} > {status} header {header}", {}
                for media, content in answer.get("content", {}).items() if status < "400" else ():
                    yield from _schema(f"{name} > {status} {media}", [content["schema"]], named, sent=False)
    sent = set(re.findall(r'schemas/([^"]+)"', json.dumps(bodies)))
    for name, schema in named.items():
        yield from _schema(f"schema {name}", [schema], named, sent=name in sent)
    for name, scheme in document["components"]["securitySchemes"].items():
        yield f"security scheme {name}", {"is": f"{scheme['type']} {scheme.get('scheme')}"}


def service(server):
    yield from routes(server.http.get("/openapi.json").json())
    for path in ("/", "/docs", "/openapi.json"):
        yield f"page {path}", {"status": server.http.get(path).status_code}
    # A metric shows its labels only once it has a value.
    server.upload().play()
    server.http.post("/v1/sessions?timeout=0.01", content=oracle.hard_formula())
    rig.eventually(lambda: "\nincsampler_job_failures_total{" in server.http.get("/metrics").text)
    for family in text_string_to_metric_families(server.http.get("/metrics").text):
        for sample in family.samples:
            if sample.name.startswith("incsampler_") and not sample.name.endswith("_created"):
                yield f"metric {sample.name}", _stated(type=family.type, labels=sorted(sample.labels))


def describe(folder):
    options = "--data-dir", folder / "data", "--compile-workers", 1, "--api-keys", KEY
    with closing(rig.Server(*options)) as server:
        server.http.headers["Authorization"] = f"Bearer {KEY}"
        things = dict([*python(server), *command_line(folder), *exit_codes(server, folder), *service(server)])
    return json.loads(json.dumps(things, default=repr))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in describe(Path(temporary)).items()]
    with releases.file(sys.argv[1], "surface.json").open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
