// SPDX-License-Identifier: Apache-2.0
//
// The system's memory: plain, or behind a CPU's cache.
#pragma once

#include <utility>

#include "common.h"

// The CPU and the bus see the same bytes.
class Memory {
  public:
    enum Mark : uint8_t { READABLE = 1, WRITABLE = 2, READ_FAILS = 4, WRITE_FAILS = 8 };

    struct Counts {
        uint64_t lines = 0;       // cleaned or invalidated
        uint64_t stray_lines = 0; // of those, with no byte of a job
    };

    // `base` is the bus address of the first byte. The first `read_only` must not be written.
    Memory(uint8_t *bytes, size_t size, uint64_t base, size_t read_only)
        : cpu_(bytes), bus_(bytes), size_(size), base_(base), read_only_(read_only) {}
    Memory(const Memory &) = delete;
    Memory &operator=(const Memory &) = delete;
    virtual ~Memory() = default;

    const uint8_t *pointer(size_t offset) const { return cpu_ + offset; }
    uint64_t translate(const void *memory) const { return base_ + offset_of(memory, 0); }
    size_t offset_on_bus(uint64_t address) const { return address - base_; }
    // For a bus word that has a mark.
    uint8_t *on_bus(uint64_t address) { return bus_ + offset_on_bus(address); }

    // The marks of any of these bytes. Outside the memory there are none.
    virtual uint8_t marks(uint64_t address, size_t bytes) const;

    virtual void clean(const void *, size_t) {}
    virtual void invalidate(const void *, size_t) {}
    void flush() { invalidate(cpu_, size_); }
    // Since the last call.
    Counts take_counts() { return std::exchange(counts_, {}); }

  protected:
    size_t offset_of(const void *memory, size_t bytes) const;

    uint8_t *cpu_, *bus_;
    size_t size_;
    uint64_t base_;
    Counts counts_;

  private:
    size_t read_only_;
};

// Behind a write-back cache that the bus does not see. The CPU's view is a file that Python maps
// too, whose second half marks each byte with what the bus may do to it. Every line is always held,
// and a dirty one is evicted at the worst moment: just before it is invalidated. So a driver that
// forgets a line, or a CPU that writes beside a running job's result, gets wrong results.
class CachedMemory : public Memory {
  public:
    static constexpr size_t LINE_BYTES = 64;

    CachedMemory(const char *path, uint64_t base);
    ~CachedMemory() override;

    uint8_t marks(uint64_t address, size_t bytes) const override;
    void clean(const void *memory, size_t bytes) override { maintain(memory, bytes, false); }
    void invalidate(const void *memory, size_t bytes) override { maintain(memory, bytes, true); }

  private:
    void maintain(const void *memory, size_t bytes, bool drops);

    std::vector<uint8_t> behind_;
    std::vector<uint8_t> in_step_; // the CPU's view when last clean: a line that differs is dirty
};
