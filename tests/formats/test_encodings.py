"""Files that are not in Unicode."""

import pytest

from incsampler import errors
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.formats.source import read_source
from incsampler.formats.text import read_text


def decoded(data):
    return read_text(data, LOCAL_LIMITS, errors.InvalidFormula).data.decode()


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("cp932", "色: 赤, 青, 緑\n"),
        ("cp932", "ブラウザ: Chrome, Edge\r\n表示: ソート, 機能\r\n"),
        ("cp932", "OS種別: Windows版, Mac版, その他\n"),
        ("gbk", "颜色: 红, 绿, 蓝\n"),
        ("gbk", "浏览器: Chrome, Edge\n状态: on, off\n"),
        ("cp1251", "Цвет: красный, синий\nOS: Linux, Mac\n"),
        ("cp1251", "Flag: Да, Нет\n"),
        ("cp1252", "Größe: groß, klein\nTür: außen, Öl\n"),
        ("cp1252", "Chars: äöü, ÄÖÜ, ß, é, è, à\n"),
        ("cp1252", "Word: it\u2019s, l\u2019été, \u201cA\u201d\n"),
        ("cp1252", "Word: it\u2019s, don\u2019t\n"),
        ("cp1252", "Price: 5 €, £5, 20°C, ½\n"),
        ("cp1252", "Ação: não, opções, AÇÃO\n"),
    ],
)
def test_the_encoding_is_detected(codec, text):
    assert decoded(text.encode(codec)) == text


@pytest.mark.parametrize("codec", ["cp932", "gbk"])
def test_a_comment_does_not_garble_utf8_names(codec):
    assert decoded("# 日本中国\n".encode(codec) + "Größe: S, L\n".encode()) == "# 日本中国\nGröße: S, L\n"


@pytest.mark.parametrize(
    "text",
    [
        "日本: a, b\n",
        "[System]\nName: S\n[Parameter]\n日本 (enum) : a, b\n",
        'features\n  "日本"\n',
        '{"parameters": {"日本": [1, 2]}}',
        "c 1 日本\np cnf 1 1\n1 0\n",
    ],
)
def test_a_warning_names_the_encoding(text):
    assert "'日本' are read as Shift-JIS" in " ".join(read_source(text.encode("cp932")).warnings)
