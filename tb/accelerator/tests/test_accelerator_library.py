# SPDX-License-Identifier: Apache-2.0
"""A C program runs the RTL through lmul_rtl.h and the driver."""

from tb.accelerator.library import library
from tb.accelerator.registers import DRIVER
from tb.accelerator.session import BENCH, SMALL

PROGRAM = r"""
#include <stdio.h>
#include "lmul_rtl.h"
int main(void) {
    static struct { uint16_t x[32]; float y[16]; } memory = {{0x4000, 0xc080}}; /* 2, -4 */
    lmul_driver_platform platform = {0};
    lmul_driver driver;
    if (!lmul_rtl_open(&memory, sizeof memory, 40, &platform) ||
        lmul_driver_open(&driver, &platform))
        return 1;
    lmul_driver_tensor x = lmul_driver_contiguous(memory.x, LMUL_LAYOUT_BF16, 1, 1, 32);
    lmul_driver_tensor y = lmul_driver_contiguous(memory.y, LMUL_LAYOUT_FP32, 1, 1, 1);
    for (int beyond = 0; beyond < 2; beyond++) {
        y.data = memory.y + 16 * beyond;
        lmul_driver_matmul(&driver, &x, &x, &y, 0);
        int status = lmul_driver_wait(&driver);
        printf("%d %g %s\n", status, memory.y[0], status ? lmul_rtl_error(&platform) : "");
    }
    lmul_rtl_close(&platform);
}
"""


def test_a_job_and_one_that_leaves_the_memory(run, tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    built = library({name: str(value) for name, value in SMALL.items()})
    sources = [tmp_path / "main.c", *DRIVER.glob("*.c"), built]
    run("cc", f"-I{BENCH}", f"-I{DRIVER}", *sources, "-o", tmp_path / "main")
    good, bad = run(tmp_path / "main").splitlines()
    assert good == "0 20 "
    assert bad.startswith("257 20 ") and "outside the result" in bad
