import re


def test_the_docs_show_the_tested_examples(root):
    files = (root / "cpp" / "examples").rglob("*")
    examples = [
        file.read_text() for file in files if file.suffix in (".cpp", ".hpp", ".pyx", ".txt")
    ]
    page = (root / "docs" / "cpp.md").read_text()
    blocks = re.findall(r"^```(?!sh)\w+\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert blocks
    for block in blocks:
        assert any(block in example for example in examples), block
