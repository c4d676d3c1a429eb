"""A stored formula and its key mean the same to this release and to the earlier ones that may run beside it."""

import numpy as np
import pytest

from incsampler.formats.source import read_source
from incsampler.server.store import codecs, record

TEXT = b"p cnf 3 2\n1 2 0\n-1 3 0\n"
FIELDS_OF_0_1 = {"kind": "cnf", "num_vars": 3, "num_modelled": 3, "order": "auto"}
FIELDS_OF_0_2 = FIELDS_OF_0_1 | {"is_model": False, "revision": 2}


@pytest.mark.parametrize("fields", [FIELDS_OF_0_1, FIELDS_OF_0_2, FIELDS_OF_0_2 | {"revision": 1}])
def test_a_formula_of_an_earlier_release_compiles(fields):
    stored = record.pack(fields, {"clauses": np.array([1, 2, 0, -1, 3, 0], np.int32)})
    assert codecs.unpack_compiler_input(stored).compile().model_count == 4


def test_a_formula_is_stored_with_the_fields_that_release_0_2_reads():
    fields, _ = record.unpack(codecs.pack_compiler_input(read_source(TEXT).compiler_input))
    assert fields == FIELDS_OF_0_2


def test_an_upload_has_the_key_that_release_0_2_gave_it():
    key = read_source(TEXT).compiler_input.key
    assert key == "5e449012cb26c14ba6ada2d84eba4516ef8d53bfd6f281ea1b423579cac5caf3"


@pytest.mark.parametrize(
    ("length", "key_of_0_2", "is_shared"), [(200, "06ed6d3d3bf141de", True), (201, "4cc7f7e488a09e3f", False)]
)
def test_an_upload_does_not_get_a_diagram_that_release_0_2_may_have_got_wrong(length, key_of_0_2, is_shared):
    text = f"p cnf {length} 1\nc ind 1 2 0\n{' '.join(map(str, range(1, length + 1)))} 0\n"
    assert read_source(text.encode()).compiler_input.key.startswith(key_of_0_2) is is_shared
