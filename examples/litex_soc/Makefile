# SPDX-License-Identifier: Apache-2.0
# Builds program.bin, which runs from main_ram, for a LiteX SoC that has lmul_litex.py's core:
#
#     make HEADERS=build/BOARD/software/include
#     litex_term --kernel program.bin /dev/ttyUSB0
#
# CONFIG must name the accelerator's DOT and KEY_BLOCK if they are not the defaults.
CONFIG ?= dense-log8
MAIN_RAM ?= 0x40000000
PYTHON ?= python3
CROSS ?= riscv64-unknown-elf-

driver := $(shell "$(PYTHON)" -c "import lmul; print(lmul.driver_dir())")
litex := $(shell "$(PYTHON)" -c "import litex; print(litex.__path__[0])")/soc
includes := -I"$(HEADERS)" -I"$(driver)" -isystem "$(litex)/software/include" \
            -isystem "$(litex)/cores/cpu/vexriscv"
core := -march=rv32im -misa-spec=2.2 -mabi=ilp32
# The program and its weights in the first 384 KiB, then its variables and stack.
layout := -Wl,--defsym=__flash=$(MAIN_RAM),--defsym=__flash_size=384K \
          -Wl,--defsym=__ram=$(MAIN_RAM)+384K,--defsym=__ram_size=64K,--defsym=__stack_size=8K

.PHONY: program.bin
program.bin:
	"$(PYTHON)" tensors.py $(CONFIG) > tensors.h
	$(CROSS)gcc $(core) -O2 -Wall -Werror --specs=picolibc.specs -DPICOLIBC_INTEGER_PRINTF_SCANF \
	    $(includes) $(layout) main.c board.c "$(driver)"/*.c -o program.elf
	$(CROSS)objcopy -O binary program.elf $@
