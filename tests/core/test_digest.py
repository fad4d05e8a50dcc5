"""Compiled code and saved work are filed under a digest that must cover every module that they use."""

from mixsim.core.fingerprint import SOURCES, _imports, imported_names


def test_the_quick_reading_of_imports_finds_what_the_parser_finds():
    for module, source in SOURCES.items():
        parsed = set(imported_names(source, module.rpartition(".")[0]))
        assert set(_imports(module)) == {name for name in parsed if SOURCES.get(name)}, module
