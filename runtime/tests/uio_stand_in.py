# SPDX-License-Identifier: Apache-2.0
"""Files that stand in for the kernel's /dev/uio0 and /sys/class/uio."""

import mmap

from tb.accelerator.registers import MAP

PAGE = mmap.PAGESIZE


def stand_in(folder, registers=(0x43C00100, 0x100), buffer=(0x30000040, 0x40000)):
    """Takes the address and size of each `reg` entry, and returns the variables that open them."""
    for index, (address, size) in enumerate((registers, buffer)):
        offset = address % PAGE
        pages = -(-(offset + size) // PAGE) * PAGE
        attributes = folder / "sys" / "uio0" / "maps" / f"map{index}"
        attributes.mkdir(parents=True)
        (attributes / "addr").write_text(f"0x{address - offset:016x}\n")
        (attributes / "size").write_text(f"0x{pages:016x}\n")
        (attributes / "offset").write_text(f"0x{offset:x}\n")
    with (folder / "uio0").open("wb") as device:
        device.truncate(PAGE + pages)
        device.seek(registers[0] % PAGE)
        device.write(MAP["ID"].to_bytes(4, "little"))
    (folder / "lmul").symlink_to("uio0")  # as a udev rule would
    return {
        "LMUL_DEVICE": str(folder / "lmul"),
        "LMUL_UIO_SYSFS": str(folder / "sys"),
        "STAND_IN_BUFFER": str(buffer[0]),
    }
