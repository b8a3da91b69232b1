// SPDX-License-Identifier: Apache-2.0
#include "host.h"

#include <utility>

namespace {

std::string answer(std::initializer_list<std::pair<const char *, uint64_t>> values) {
    std::string text;
    for (auto [name, value] : values) {
        text += std::string(name) + "=" + std::to_string(value) + " ";
    }
    return text;
}

int signed_number(const Clause &command, const char *name) {
    return *command.text(name) == '\0' ? 0 : std::stoi(command.text(name));
}

Host &host_of(void *context) {
    return *static_cast<Host *>(context);
}

} // namespace

// A job's command may spoil its words on their way, with word3=VALUE.
void Host::write(uint32_t offset, uint32_t value) {
    if (offset >= LMUL_REG_JOB) {
        std::string name = "word" + std::to_string((offset - LMUL_REG_JOB) / sizeof value);
        value = static_cast<uint32_t>(command_->number(name.c_str(), value));
        value ^= static_cast<uint32_t>(command_->number(("flip_" + name).c_str(), 0));
    }
    reset_if_due();
    uint64_t cycle = system_.write(offset, value);
    if (offset == LMUL_REG_COMMAND && value == 1U << LMUL_COMMAND_SUBMIT && !first_submit_) {
        first_submit_ = cycle;
    }
}

// Behind the driver's back: between two of its accesses, or while it sleeps.
void Host::reset_if_due() {
    if (cycle() >= reset_due_) {
        system_.reset();
        reset_due_ = UINT64_MAX;
        was_reset_ = true;
    }
}

// Only the interrupt ends it, unless there is a time-out.
void Host::sleep() {
    uint64_t start = cycle(), longest = driver_.platform.timeout;
    while (!system_.interrupt() && (longest == 0 || cycle() - start < longest)) {
        system_.tick();
        reset_if_due();
    }
    cycles_asleep_ += cycle() - start;
}

std::string Host::open(const Clause &command) {
    lmul_driver_platform platform{};
    platform.context = this;
    platform.read = [](void *host, uint32_t offset) {
        host_of(host).reset_if_due();
        return host_of(host).system_.read(offset);
    };
    platform.write = [](void *host, uint32_t offset, uint32_t value) {
        host_of(host).write(offset, value);
    };
    platform.translate = [](void *host, const void *memory, size_t) {
        return host_of(host).memory_.translate(memory);
    };
    platform.clean = [](void *host, const void *memory, size_t bytes) {
        host_of(host).memory_.clean(memory, bytes);
    };
    platform.invalidate = [](void *host, const void *memory, size_t bytes) {
        host_of(host).memory_.invalidate(memory, bytes);
    };
    if (command.number("interrupts", 0) != 0) {
        platform.sleep = [](void *host) { host_of(host).sleep(); };
    }
    platform.timeout = command.number("timeout", 0);
    if (platform.timeout != 0) {
        platform.now = [](void *host) { return host_of(host).cycle(); };
    }
    platform.cache_line = command.number("cache_line", 0);
    lmul_driver_status status = lmul_driver_open(&driver_, &platform);
    memory_.flush();
    memory_.take_counts();
    system_.slave().take_counts();
    first_submit_.reset();
    was_reset_ = false;
    const lmul_driver_geometry &found = driver_.geometry;
    return answer({{"status", status},
                   {"version", found.version},
                   {"rows", found.rows},
                   {"cols", found.cols},
                   {"dot", found.dot},
                   {"bus_bytes", found.bus_bytes},
                   {"address_bits", found.address_bits},
                   {"scratchpad_kib", found.scratchpad_kib},
                   {"queue", found.queue},
                   {"max_head_dim", found.max_head_dim},
                   {"lane_bits", found.lane_bits},
                   {"guard_bits", found.guard_bits},
                   {"key_block", found.key_block},
                   {"has_q4", found.has_q4},
                   {"has_fp32", found.has_fp32}});
}

lmul_driver_tensor Host::tensor(const Clause &command, const std::string &name) {
    auto field = [&](const char *suffix) { return command.number((name + suffix).c_str(), 0); };
    return {memory_.pointer(field(".offset")),
            static_cast<uint32_t>(field(".layout")),
            field(".batch"),
            field(".rows"),
            field(".cols"),
            field(".batch_stride"),
            field(".row_stride")};
}

lmul_driver_status Host::submit(const Clause &command) {
    lmul_driver_tensor a = tensor(command, "a"), b = tensor(command, "b"), c = tensor(command, "c");
    int result_exp = signed_number(command, "result_exp");
    if (command.kind == "encode") {
        return lmul_driver_encode(&driver_, &a, &c);
    }
    if (*command.text("b.codebook") != '\0') {
        int8_t codebook[LMUL_CODEBOOK_BYTES];
        std::string digits = command.text("b.codebook");
        for (size_t i = 0; i < sizeof codebook; i++) {
            codebook[i] = static_cast<int8_t>(std::stoi(digits.substr(2 * i, 2), nullptr, 16));
        }
        return lmul_driver_matmul_q4(&driver_, &a, &b, codebook, &c, result_exp);
    }
    if (command.kind == "matmul") {
        return lmul_driver_matmul(&driver_, &a, &b, &c, result_exp);
    }
    lmul_driver_attention_job job{};
    job.q = a;
    job.k = b;
    job.v = tensor(command, "v");
    job.out = c;
    job.causal = command.number("causal", 0) != 0;
    job.window = command.number("window", 0);
    if (*command.text("padding.offset") != '\0') {
        job.padding = memory_.pointer(command.number("padding.offset", 0));
    }
    job.has_scale = *command.text("scale") != '\0';
    job.scale = signed_number(command, "scale");
    job.scale_exp = static_cast<int16_t>(signed_number(command, "scale_exp"));
    job.result_exp = result_exp;
    return lmul_driver_attention(&driver_, &job);
}

std::string Host::conclude(lmul_driver_status status) {
    reset_due_ = UINT64_MAX;
    if (status == LMUL_DRIVER_TIMEOUT) {
        return answer({{"status", status}});
    }
    Slave &slave = system_.slave();
    if (!slave.idle()) {
        throw Mismatch("fault     it says it is idle with a burst open\n" + slave.describe());
    }
    lmul_driver_counters counters;
    lmul_driver_read_counters(&driver_, &counters);
    lmul_driver_clear_counters(&driver_);
    Slave::Counts seen = slave.take_counts();
    Memory::Counts cache = memory_.take_counts();
    uint64_t start = std::exchange(first_submit_, std::nullopt).value_or(UINT64_MAX);
    uint64_t end = system_.last_interrupt();
    return answer({{"status", status},
                   {"finished", driver_.finished},
                   {"cycles", end > start ? end - start : 0},
                   {"bytes_read", seen.bytes_read},
                   {"bytes_written", seen.bytes_written},
                   {"bytes_read_again", seen.bytes_read_again},
                   {"bus_errors", seen.errors},
                   {"read_waits", seen.read_waits},
                   {"write_waits", seen.write_waits},
                   {"cycles_asleep", std::exchange(cycles_asleep_, 0)},
                   {"cache_lines", cache.lines},
                   {"stray_lines", cache.stray_lines},
                   {"was_reset", std::exchange(was_reset_, false)},
                   {"busy_cycles", counters.cycles},
                   {"grid_cycles", counters.grid_cycles},
                   {"read_stalls", counters.read_stalls},
                   {"write_stalls", counters.write_stalls},
                   {"counted_read", counters.bytes_read},
                   {"counted_written", counters.bytes_written}});
}

std::string Host::obey(const Clause &command) {
    command_ = &command;
    system_.allow(command.number("patience", 0));
    const std::string &kind = command.kind;
    auto offset = static_cast<uint32_t>(command.number("offset", 0));
    if (kind == "open") {
        return open(command);
    }
    if (kind == "encode" || kind == "matmul" || kind == "attention") {
        return answer({{"status", submit(command)}});
    }
    if (kind == "wait" || kind == "abort") {
        return conclude(kind == "wait" ? lmul_driver_wait(&driver_) : lmul_driver_abort(&driver_));
    }
    if (kind == "read") {
        return answer({{"value", system_.read(offset)}, {"irq", system_.interrupt()}});
    }
    if (kind == "write") {
        system_.write(offset, static_cast<uint32_t>(command.number("value", 0)),
                      command.number("strobes", 0xf));
    } else if (kind == "idle") {
        for (uint64_t left = command.number("cycles", 0); left > 0; left--) {
            system_.tick();
        }
    } else if (kind == "bus") {
        system_.configure(command);
    } else if (kind == "reset") {
        reset_due_ = cycle() + command.number("after", 0);
        reset_if_due();
    } else {
        throw BadInput("unknown command " + kind);
    }
    return "";
}
