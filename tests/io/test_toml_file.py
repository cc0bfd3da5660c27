from geoseg.io.toml_file import read_toml


def test_text_that_was_copied_from_a_web_page(tmp_path):
    (tmp_path / "a").write_text('```toml\nformat_version\xa0=\xa01\nname =\xa0"a\xa0b"\n```\n', "utf-8")
    assert read_toml(tmp_path / "a", format_version=1) == {"name": "a\xa0b"}
