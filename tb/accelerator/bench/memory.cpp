// SPDX-License-Identifier: Apache-2.0
#include "memory.h"

#include <cstring>
#include <fcntl.h>
#include <filesystem>
#include <sys/mman.h>
#include <unistd.h>

size_t Memory::offset_of(const void *memory, size_t bytes) const {
    auto offset = static_cast<size_t>(static_cast<const uint8_t *>(memory) - cpu_);
    if (offset > size_ || bytes > size_ - offset) {
        throw Mismatch("fault     the driver gave a hook bytes outside the memory");
    }
    return offset;
}

uint8_t Memory::marks(uint64_t address, size_t bytes) const {
    size_t offset = offset_on_bus(address);
    if (offset >= size_ || bytes > size_ - offset) {
        return 0;
    }
    return offset < read_only_ ? READABLE : READABLE | WRITABLE;
}

CachedMemory::CachedMemory(const char *path, uint64_t base)
    : Memory(nullptr, std::filesystem::file_size(path) / 2, base, 0) {
    int file = open(path, O_RDWR);
    void *mapped = mmap(nullptr, 2 * size_, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (mapped == MAP_FAILED || size_ % LINE_BYTES != 0) {
        throw BadInput(format("%s cannot be mapped as whole cache lines", path));
    }
    cpu_ = static_cast<uint8_t *>(mapped);
    behind_.assign(cpu_, cpu_ + size_);
    in_step_ = behind_;
    bus_ = behind_.data();
}

CachedMemory::~CachedMemory() {
    munmap(cpu_, 2 * size_);
}

void CachedMemory::maintain(const void *memory, size_t bytes, bool drops) {
    size_t first = offset_of(memory, bytes);
    for (size_t line = first - first % LINE_BYTES; line < first + bytes; line += LINE_BYTES) {
        if (std::memcmp(cpu_ + line, &in_step_[line], LINE_BYTES) != 0) {
            std::memcpy(bus_ + line, cpu_ + line, LINE_BYTES);
        } else if (drops) {
            std::memcpy(cpu_ + line, bus_ + line, LINE_BYTES);
        }
        std::memcpy(&in_step_[line], cpu_ + line, LINE_BYTES);
        counts_.lines++;
        counts_.stray_lines += marks(base_ + line, LINE_BYTES) == 0;
    }
}

uint8_t CachedMemory::marks(uint64_t address, size_t bytes) const {
    uint8_t found = 0;
    for (size_t offset = offset_on_bus(address); bytes-- > 0; offset++) {
        found |= offset < size_ ? cpu_[size_ + offset] : 0;
    }
    return found;
}
