// SPDX-License-Identifier: Apache-2.0
#include "lmul_rtl.h"

#include "system.h"

// The build defines these as the design's parameters.
#ifndef LMUL_AXI_PROT
#define LMUL_AXI_PROT 2
#define LMUL_AXI_CACHE 2
#endif

namespace {

constexpr uint64_t LONGEST_SLEEP = 1 << 16;

class Board {
  public:
    Board(void *bytes, size_t size, unsigned latency)
        : memory(static_cast<uint8_t *>(bytes), size, 0, 0),
          system(std::unique_ptr<Model>(open_model({1, "", "", ""})), memory,
                 {"",
                  {{"axi_prot", std::to_string(LMUL_AXI_PROT)},
                   {"axi_cache", std::to_string(LMUL_AXI_CACHE)}}}) {
        system.configure({"", {{"latency", std::to_string(latency)}}});
        system.allow(UINT64_MAX);
        system.reset();
    }

    Memory memory;
    System system;
    std::string error;
};

// No exception may cross the driver, which is C.
template <class Work> uint64_t guarded(void *context, Work work) {
    Board &board = *static_cast<Board *>(context);
    try {
        return board.error.empty() ? work(board) : UINT64_MAX;
    } catch (const std::exception &error) {
        board.error = error.what();
        return UINT64_MAX;
    }
}

uint64_t sleep_on(Board &board) {
    for (uint64_t left = LONGEST_SLEEP; left > 0 && !board.system.interrupt(); left--) {
        board.system.tick();
    }
    return 0;
}

} // namespace

bool lmul_rtl_open(void *memory, size_t bytes, unsigned latency, lmul_driver_platform *platform) {
    try {
        platform->context = new Board(memory, bytes, latency);
    } catch (const std::exception &) {
        return false;
    }
    platform->read = [](void *context, uint32_t offset) {
        return static_cast<uint32_t>(
            guarded(context, [&](Board &board) { return board.system.read(offset); }));
    };
    platform->write = [](void *context, uint32_t offset, uint32_t value) {
        guarded(context, [&](Board &board) { return board.system.write(offset, value); });
    };
    platform->translate = [](void *context, const void *start, size_t) {
        return guarded(context, [&](Board &board) { return board.memory.translate(start); });
    };
    platform->sleep = [](void *context) { guarded(context, sleep_on); };
    platform->now = [](void *context) { return static_cast<Board *>(context)->system.cycle(); };
    return true;
}

const char *lmul_rtl_error(const lmul_driver_platform *platform) {
    const std::string &error = static_cast<const Board *>(platform->context)->error;
    return error.empty() ? nullptr : error.c_str();
}

void lmul_rtl_close(lmul_driver_platform *platform) {
    delete static_cast<Board *>(std::exchange(platform->context, nullptr));
}
