# SPDX-License-Identifier: Apache-2.0
"""Every way into the C library, each judged by the C example's output."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest

import lmul

A = np.float32([[1.5, -2.25, 3.0], [0.75, 1.25, -0.5]])
B = np.float32([[1.75, 0.5], [-1.5, 2.5], [0.25, 3.5]])
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


def check_example(program, run):
    for config in ("dense-bf16", "paper-e4m3"):
        printed = np.float32(run(program, config).split()).reshape(2, 2)
        assert np.array_equal(printed, lmul.matmul(A, B, config=config))
    refused = subprocess.run([program, "nonsense"], capture_output=True, text=True, check=False)
    assert refused.returncode == 1
    assert "configuration" in refused.stderr


def is_dynamic(program, run):
    return "liblmul.so" in run("readelf", "--dynamic", program)


def cmake_build(source, run, *options):
    run("cmake", "-S", source, "-B", source / "out", "-G", "Ninja", *options)
    run("cmake", "--build", source / "out", "--parallel", "1")
    return source / "out/matmul"


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_installed_files(prefix, libdir, root, run):
    assert (libdir / "liblmul.so").resolve().is_file()
    assert [path.name for path in (prefix / "include").iterdir()] == ["lmul.h"]
    assert [path.name for path in (prefix / "bin").iterdir()] == ["lmul"]
    assert "dense-bf16" in run(prefix / "bin/lmul", "configs")
    rtl = {path.name: path.read_bytes() for path in (prefix / "share/lmul/rtl").iterdir()}
    assert rtl == {path.name: path.read_bytes() for path in (root / "rtl").iterdir()}
    driver = {path.name for path in (prefix / "share/lmul/driver").iterdir()}
    assert driver == {path.name for path in (root / "driver").glob("*.[ch]")}
    for path in [*libdir.glob("cmake/lmul/*"), libdir / "pkgconfig/lmul.pc"]:
        assert str(root) not in path.read_text()


def test_the_shared_library_exports_its_header_and_needs_only_libc(prefix, libdir, run):
    declared = re.findall(r"^LMUL_API [^(]*?(\w+)\(", (prefix / "include/lmul.h").read_text(), re.M)
    exported = run("nm", "-D", "--defined-only", "--format=just-symbols", libdir / "liblmul.so")
    assert sorted(exported.split()) == sorted(declared)
    needed = re.findall(r"NEEDED.*\[(.*?)\.so", run("readelf", "--dynamic", libdir / "liblmul.so"))
    assert set(needed) <= {"libc", "libpthread"}


def test_the_static_library_cannot_clash_with_a_users_names(libdir, run):
    names = run("nm", "-g", "--defined-only", "--format=just-symbols", libdir / "liblmul.a").split()
    assert "lmul_matmul" in names
    assert [name for name in names if not name.startswith("lmul_")] == []


@pytest.mark.parametrize("target", ["lmul::lmul", "lmul::static"])
def test_cmake_package(target, prefix, copy_of, run):
    example = copy_of("c")
    moved = shutil.copytree(prefix, example / "a prefix é", symlinks=True)
    replace_in(example / "CMakeLists.txt", "PRIVATE lmul::lmul", f"PRIVATE {target}")
    with (example / "CMakeLists.txt").open("a") as script:
        script.write(
            'file(COPY "${lmul_RTL_DIR}/lmul.f" "${lmul_DPI_DIR}/lmul_dpi.sv" DESTINATION .)'
        )
    program = cmake_build(example, run, f"-DCMAKE_PREFIX_PATH={moved}")
    check_example(program, run)
    assert is_dynamic(program, run) == (target == "lmul::lmul")


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_pkg_config(static, installed, libdir, copy_of, run):
    example = copy_of("c")
    query = ["pkg-config", "--cflags", "--libs", *(["--static"] if static else []), "lmul"]
    flags = shlex.split(run(*query, env=installed))
    flags.append("-static" if static else f"-Wl,-rpath,{libdir}")
    run("cc", *STRICT, "matmul.c", "-o", "matmul", *flags, cwd=example)
    check_example(example / "matmul", run)
    assert is_dynamic(example / "matmul", run) != static
    assert run("pkg-config", "--modversion", "lmul", env=installed).strip() == lmul.__version__


def test_add_subdirectory_builds_and_installs_nothing_unasked(root, copy_of, run):
    example = copy_of("c")
    embed = f'add_subdirectory("{root}" lmul)'
    replace_in(example / "CMakeLists.txt", "find_package(lmul 0.1 REQUIRED)", embed)
    check_example(cmake_build(example, run), run)
    cache = (example / "out/CMakeCache.txt").read_text()
    assert "CMAKE_BUILD_TYPE:STRING=\n" in cache
    assert "LMUL_BUILD_COMMAND:BOOL=OFF" in cache
    run("cmake", "--install", example / "out", "--prefix", example / "theirs")
    assert not (example / "theirs").exists()


@pytest.mark.parametrize(
    "compiler",
    [
        "gcc -x c -std=c99",
        "clang -x c -std=c11",
        "g++ -x c++ -std=c++11",
        "clang++ -x c++ -std=c++20",
    ],
)
def test_the_header_as_c_and_as_cpp(compiler, prefix, libdir, copy_of, run):
    example = copy_of("c")
    library = ["-x", "none", libdir / "liblmul.a", "-pthread"]
    run(*compiler.split(), *STRICT, "-I", prefix / "include", "matmul.c", *library, cwd=example)
    check_example(example / "a.out", run)


def test_a_second_build_does_nothing(root, build_dir, prefix, run):
    log = (build_dir / "cmodel.log").read_text()
    assert run("make", "cmodel", cwd=root) == ""
    assert (build_dir / "cmodel.log").read_text() == log
