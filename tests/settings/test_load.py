import re

import pytest

from ratecore.errors import UsageError
from ratecore.settings.load import keys, load_settings, sections, template
from ratecore.settings.root import Settings


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "ratecore.toml").write_text(text, encoding=encoding)
    return load_settings(tmp_path / "ratecore.toml")


def test_the_template_uncommented_is_the_defaults(tmp_path):
    fixed = [part for part in template().split("\n\n") if not re.search(r'^# (\[\[|\[.*"name")', part, re.M)]
    text = re.sub(r"^# (\[.*|\w+ = (?!\.\.\.).*)$", r"\1", "\n".join(fixed), flags=re.M)
    assert "\njump_multiple = 5.0" in text
    assert load(tmp_path, text).model_dump() == Settings().model_dump()


def test_every_key_is_described():
    assert [
        (h, name) for h, section in sections() for name, field in keys(section).items() if not field.description
    ] == []


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[checks]\njump_multple = 3", "unknown key checks.jump_multple. Did you mean jump_multiple?"),
        ("[cheks]", "Did you mean checks?"),
        ("jump_multiple = 3", "It belongs under [checks]"),
        ('[markets."mxn.gov"]\ncurency = "MXN"', "Did you mean currency?"),
        ('[markets.mxn.gov]\ncurrency = "MXN"', '[markets."mxn.gov"]'),
        ("[checks]\njump_multiple = 0", "checks.jump_multiple: Input should be greater than 1"),
        ("[checks\n", "line 1"),
    ],
)
def test_mistakes_are_named(tmp_path, text, says):
    with pytest.raises(UsageError, match=re.escape(says)) as error:
        load(tmp_path, text)
    assert "ratecore.toml" in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_reads(tmp_path, encoding):
    assert (
        load(tmp_path, "# é\r\n[checks]\r\njump_multiple = 3\r\n".replace("\r", ""), encoding).checks.jump_multiple == 3
    )
