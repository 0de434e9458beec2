"""Building NEST modules. The sources here read none of NEST's headers, and so compile at once."""

import ctypes
import dataclasses
import subprocess
import sys

import pytest

from reverbnet.backends.importing import import_nest
from reverbnet.backends.nest import extension
from reverbnet.models.errors import BackendError


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REVERBNET_CACHE", str(folder := tmp_path / "a cache"))
    return folder


@pytest.fixture
def source(tmp_path):
    (tmp_path / "answer.h").write_text("#define ANSWER 1\n")
    (path := tmp_path / "toy.cpp").write_text('#include "answer.h"\nextern "C" int answer() { return ANSWER; }\n')
    return path


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Puts a script before the compiler that counts its work, and lingers so that processes meet."""
    log, script = tmp_path / "calls", tmp_path / "compiler"
    log.touch()
    script.write_text(f'#!/bin/sh\necho "$@" >> "{log}"\nsleep "${{LINGER:-0}}"\nexec c++ "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("CXX", str(script))
    return lambda: log.read_text().count(" -c ")


def answer(library):
    return ctypes.CDLL(str(library)).answer()


def test_a_module_is_built_once_and_then_needs_no_compiler(source, cache, compilations, monkeypatch):
    library = extension.library(source)
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert extension.library(source) == library
    assert (answer(library), compilations()) == (1, 1)
    assert library.is_relative_to(cache)


def test_a_change_in_a_header_builds_anew_and_one_elsewhere_does_not(source, compilations):
    extension.library(source)
    source.with_name("other.h").write_text("// unrelated")
    assert (answer(extension.library(source)), compilations()) == (1, 1)
    source.with_name("answer.h").write_text("#define ANSWER 2\n")
    assert (answer(extension.library(source)), compilations()) == (2, 2)


def test_another_nest_version_builds_anew(source, monkeypatch):
    nest, library = extension._find_nest(), extension.library(source)
    assert nest.version == import_nest().__version__
    newer = dataclasses.replace(nest, configuration=nest.configuration.replace(nest.version, "3.99.0"))
    monkeypatch.setattr(extension, "_find_nest", lambda: newer)
    assert extension.library(source) != library


def test_two_processes_that_start_at_once_build_once(source, compilations, monkeypatch):
    monkeypatch.setenv("LINGER", "0.5")
    script = (
        "import ctypes, pathlib, sys; from reverbnet.backends.nest import extension; print(flush=True); input(); "
        "print(ctypes.CDLL(str(extension.library(pathlib.Path(sys.argv[1])))).answer())"
    )
    command = [sys.executable, "-c", script, source]
    both = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert [process.communicate()[0] for process in both] == ["1\n", "1\n"]
    assert compilations() == 1


def test_a_failed_build_shows_the_error_and_leaves_no_library(source, cache):
    source.write_text("int answer() { return undeclared_name; }\n")
    with pytest.raises(BackendError, match=r"(?s)could not build toy\.cpp.*build\.log.*undeclared_name"):
        extension.library(source)
    assert "undeclared_name" in next(cache.rglob("build.log")).read_text()
    assert not list(cache.rglob("*.so"))


def test_missing_boost_headers_say_what_to_install(source):
    source.write_text("#include <boost/no_such_header.hpp>\n")
    with pytest.raises(BackendError, match=r"Boost.*reverbnet\[nest\]"):
        extension.library(source)


def test_without_a_compiler_the_error_says_what_to_install(source, tmp_path, monkeypatch):
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BackendError, match=r"C\+\+20 compiler.*apt install g\+\+"):
        extension.library(source)
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(BackendError, match="CXX names no-such-compiler"):
        extension.library(source)


def test_without_nest_the_errors_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nest", None)
    for attempt in (import_nest, lambda: extension.install("integer")):
        with pytest.raises(BackendError, match=r"pip install 'reverbnet\[nest\]'"):
            attempt()


def test_a_cache_that_cannot_be_written_names_the_variable(source, cache):
    cache.write_text("a file is in the way")
    with pytest.raises(BackendError, match="REVERBNET_CACHE"):
        extension.library(source)


def test_a_library_that_nest_cannot_load_is_named(source, monkeypatch):
    import_nest()
    monkeypatch.setattr(extension, "SOURCES", source.parent)
    with pytest.raises(BackendError, match=r"cannot load .*reverbnet_toy\.so"):
        extension.install("toy")


def test_installing_twice_is_harmless_and_a_fresh_kernel_needs_it_again(monkeypatch):
    monkeypatch.undo()  # the real cache: this module takes a while to build
    nest = import_nest()
    for _ in range(2):
        nest.ResetKernel()
        assert "reverbnet_integer" not in nest.node_models
        extension.install("integer")
        extension.install("integer")
        assert "reverbnet_integer" in nest.node_models
