// SPDX-License-Identifier: Apache-2.0
#include "slave.h"

#include <cinttypes>
#include <utility>

namespace {

constexpr uint64_t PAGE_BYTES = 4096, INCREMENTING = 1, FIRST_ERROR_RESPONSE = 2;
constexpr uint64_t RELEASED_PROT = 2, RELEASED_CACHE = 2;

[[noreturn]] void refuse(const char *what, uint64_t address) {
    throw Mismatch(format("fault     %s, at address 0x%" PRIx64, what, address));
}

} // namespace

Slave::AddressChannel::AddressChannel(Model &model, const std::string &prefix, Snapshot &outputs)
    : OutputChannel(model, prefix,
                    {"id", "addr", "len", "size", "burst", "lock", "cache", "prot", "qos"},
                    outputs),
      id(model, prefix + "id"), addr(model, prefix + "addr"), len(model, prefix + "len"),
      size(model, prefix + "size"), burst(model, prefix + "burst"), lock(model, prefix + "lock"),
      cache(model, prefix + "cache"), prot(model, prefix + "prot") {}

std::pair<uint64_t, size_t> Slave::Burst::span(size_t beat) const {
    uint64_t skipped = address % beat_bytes;
    return beat == 0 ? std::pair(address, beat_bytes - skipped)
                     : std::pair(address - skipped + beat * beat_bytes, beat_bytes);
}

Slave::Slave(Model &model, Memory &memory, Random &random, Snapshot &outputs,
             const Clause &settings)
    : memory_(memory), random_(random), ar_(model, "m_axi_ar", outputs),
      aw_(model, "m_axi_aw", outputs), w_(model, "m_axi_w", {"data", "strb", "last"}, outputs),
      r_(model, "m_axi_r"), b_(model, "m_axi_b"), wdata_(model, "m_axi_wdata"),
      wstrb_(model, "m_axi_wstrb"), wlast_(model, "m_axi_wlast"), rid_(model, "m_axi_rid"),
      rdata_(model, "m_axi_rdata"), rresp_(model, "m_axi_rresp"), rlast_(model, "m_axi_rlast"),
      bid_(model, "m_axi_bid"), bresp_(model, "m_axi_bresp"), bus_bytes_(rdata_.bytes()),
      prot_(settings.number("axi_prot", RELEASED_PROT)),
      cache_(settings.number("axi_cache", RELEASED_CACHE)), trace_(settings.text("trace")) {
    outputs.add(r_.ready);
    outputs.add(b_.ready);
    rid_.set(0);
    bid_.set(0);
}

void Slave::configure(const Clause &clause) {
    latency_ = clause.number("latency", 1);
    jitter_ = clause.number("jitter", 0);
    outstanding_ = clause.number("outstanding", UINT64_MAX);
    manner_ = clause.number("manner", EAGER);
    reorder_ = clause.number("reorder", 0) != 0;
    if (manner_ >= MANNERS || outstanding_ == 0) {
        throw BadInput("no such slave");
    }
    for (Channel *channel : std::initializer_list<Channel *>{&ar_, &r_, &aw_, &w_, &b_}) {
        std::string name = "pause" + channel->name.substr(channel->name.rfind('_'));
        channel->pauses.percent = clause.number(name.c_str(), 0);
    }
}

Slave::Burst Slave::take_address(const AddressChannel &channel) {
    Burst burst{channel.id.get(),
                channel.addr.get(),
                channel.len.get() + 1,
                uint64_t{1} << channel.size.get(),
                0,
                {}};
    if (trace_.is_open()) {
        trace_ << format("%8" PRIu64 " %s id %" PRIu64 " 0x%" PRIx64 " x %" PRIu64 "\n", cycle_,
                         channel.name.c_str(), burst.id, burst.address, burst.length);
    }
    constexpr uint64_t MODIFIABLE = 2, ALLOCATE = 12;
    uint64_t cache = channel.cache.get();
    if (channel.burst.get() != INCREMENTING || channel.lock.get() != 0 ||
        ((cache & MODIFIABLE) == 0 && (cache & ALLOCATE) != 0)) {
        refuse("a burst is not incrementing, is exclusive, or has a reserved cache type",
               burst.address);
    }
    if (cache != cache_ || channel.prot.get() != prot_) {
        refuse("a burst does not carry AXI_CACHE and AXI_PROT", burst.address);
    }
    if (burst.beat_bytes > bus_bytes_) {
        refuse("a burst's beats are wider than the bus", burst.address);
    }
    if (burst.address / PAGE_BYTES != burst.span(burst.length - 1).first / PAGE_BYTES) {
        refuse("a burst crosses a 4 KiB border", burst.address);
    }
    return burst;
}

uint64_t Slave::response_time() {
    return cycle_ + latency_ + random_.below(jitter_ + 1);
}

void Slave::start_read() {
    Burst burst = take_address(ar_);
    burst.beats.reserve(burst.length);
    for (size_t i = 0; i < burst.length; i++) {
        auto [address, bytes] = burst.span(i);
        uint8_t marks = memory_.marks(address, bytes);
        if ((marks & Memory::READABLE) == 0) {
            refuse("a beat is read that holds no byte of an operand", address);
        }
        Beat &beat = burst.beats.emplace_back();
        beat.last = i + 1 == burst.length;
        beat.fails = (marks & Memory::READ_FAILS) != 0;
        beat.data.fill(static_cast<uint8_t>(random_.next()));
        if (!beat.fails) {
            std::copy_n(memory_.on_bus(address), bytes, &beat.data[address % bus_bytes_]);
        }
        size_t word = memory_.offset_on_bus(address) / bus_bytes_;
        words_read_.resize(std::max(words_read_.size(), word + 1));
        counts_.bytes_read_again += words_read_[word] ? bus_bytes_ : 0;
        words_read_[word] = true;
    }
    burst.due = response_time();
    reads_.push_back(std::move(burst));
}

void Slave::check_write_beat(const Burst &burst, Beat &beat) const {
    auto [first, bytes] = burst.span(burst.beats.size());
    if (beat.last != (burst.beats.size() + 1 == burst.length)) {
        refuse("wlast is not on the burst's last beat alone", first);
    }
    for (size_t lane = 0; lane < bus_bytes_; lane++) {
        uint64_t address = first - first % bus_bytes_ + lane;
        if ((beat.strobes >> lane & 1) == 0) {
            continue;
        }
        if (address - first >= bytes) {
            refuse("a strobe lies outside its beat's lanes", address);
        }
        uint8_t marks = memory_.marks(address, 1);
        if ((marks & Memory::WRITABLE) == 0) {
            refuse("a byte outside the result is written", address);
        }
        beat.fails |= (marks & Memory::WRITE_FAILS) != 0;
    }
}

void Slave::match_write_data() {
    while (!filling_.empty() && !early_data_.empty()) {
        Burst &burst = filling_.front();
        check_write_beat(burst, early_data_.front());
        burst.beats.push_back(early_data_.front());
        early_data_.pop_front();
        if (burst.beats.size() == burst.length) {
            burst.due = response_time();
            writes_.push_back(std::move(burst));
            filling_.pop_front();
        }
    }
}

void Slave::finish_write(const Burst &burst) {
    for (size_t i = 0; i < burst.length; i++) {
        const Beat &beat = burst.beats[i];
        uint64_t word = burst.span(i).first / bus_bytes_ * bus_bytes_;
        for (size_t lane = 0; lane < bus_bytes_ && !beat.fails; lane++) {
            if ((beat.strobes >> lane & 1) != 0) {
                *memory_.on_bus(word + lane) = beat.data[lane];
            }
        }
    }
}

// The burst to answer next. Those of one ID keep their order; others interleave beat by beat.
size_t Slave::choose(const Bursts &bursts) {
    if (bursts.empty()) {
        return NONE;
    }
    size_t chosen = 0;
    if (reorder_) {
        uint64_t id = bursts[random_.below(bursts.size())].id;
        while (bursts[chosen].id != id) {
            chosen++;
        }
    }
    return bursts[chosen].due <= cycle_ + 1 ? chosen : NONE;
}

void Slave::drive_readies() {
    bool reads = reads_.size() < outstanding_;
    bool addresses = filling_.size() + writes_.size() < outstanding_;
    bool data = true;
    bool whole_burst = std::any_of(early_data_.begin(), early_data_.end(),
                                   [](const Beat &beat) { return beat.last; });
    if (manner_ == AFTER_VALID) {
        reads &= ar_.waiting();
        addresses &= aw_.waiting();
        data = w_.waiting();
    } else if (manner_ == AFTER_ADDRESS_AND_DATA) {
        addresses &= aw_.waiting() && w_.waiting() && filling_.empty();
        data = !filling_.empty();
    } else if (manner_ == DATA_AFTER_ADDRESS) {
        data = !filling_.empty();
    } else if (manner_ == ADDRESS_AFTER_ALL_DATA) {
        addresses &= whole_burst;
    } else if (manner_ == ONE_BURST_AT_A_TIME) {
        bool unused = reads_.empty() && filling_.empty() && writes_.empty();
        reads = unused && random_.below(2) == 0;
        addresses = unused && !reads;
        data = !filling_.empty();
    }
    ar_.ready.set(!ar_.pauses.next(random_) && reads);
    aw_.ready.set(!aw_.pauses.next(random_) && addresses);
    w_.ready.set(!w_.pauses.next(random_) && data);
}

void Slave::drive_read_data() {
    if (offered_read_ != NONE) {
        return;
    }
    offered_read_ = r_.pauses.next(random_) ? NONE : choose(reads_);
    r_.valid.set(offered_read_ != NONE);
    uint64_t noise = random_.next();
    if (offered_read_ == NONE) {
        std::memset(rdata_.data(), static_cast<uint8_t>(noise), bus_bytes_);
        rresp_.set(noise >> 8 & 3);
        rlast_.set(noise >> 10 & 1);
        return;
    }
    const Burst &burst = reads_[offered_read_];
    const Beat &beat = burst.beats[burst.sent];
    rid_.set(burst.id);
    std::copy_n(beat.data.begin(), bus_bytes_, rdata_.data());
    rresp_.set(beat.fails ? FIRST_ERROR_RESPONSE + (noise & 1) : 0);
    rlast_.set(beat.last);
    counts_.errors += beat.fails;
}

void Slave::drive_write_response() {
    if (offered_write_ != NONE) {
        return;
    }
    offered_write_ = b_.pauses.next(random_) ? NONE : choose(writes_);
    b_.valid.set(offered_write_ != NONE);
    if (offered_write_ == NONE) {
        bresp_.set(random_.below(4));
        return;
    }
    const Burst &burst = writes_[offered_write_];
    bool fails = std::any_of(burst.beats.begin(), burst.beats.end(),
                             [](const Beat &beat) { return beat.fails; });
    finish_write(burst);
    bid_.set(burst.id);
    bresp_.set(fails ? FIRST_ERROR_RESPONSE + random_.below(2) : 0);
    counts_.errors += fails;
}

void Slave::drive() {
    drive_readies();
    drive_read_data();
    drive_write_response();
}

bool Slave::sample(uint64_t cycle) {
    cycle_ = cycle;
    counts_.read_waits += r_.valid.get() == 0 && (!reads_.empty() || ar_.valid.get() != 0);
    counts_.write_waits +=
        !w_.transfers() && (w_.valid.get() != 0 || aw_.waiting() || !writes_.empty());
    if (r_.transfers()) {
        auto burst = reads_.begin() + static_cast<ptrdiff_t>(std::exchange(offered_read_, NONE));
        if (++burst->sent == burst->length) {
            reads_.erase(burst);
        }
        counts_.bytes_read += bus_bytes_;
    }
    if (b_.transfers()) {
        writes_.erase(writes_.begin() +
                      static_cast<ptrdiff_t>(std::exchange(offered_write_, NONE)));
    }
    if (ar_.sample()) {
        start_read();
    }
    if (aw_.sample()) {
        filling_.push_back(take_address(aw_));
    }
    if (w_.sample()) {
        early_data_.push_back({{}, wstrb_.get(), wlast_.get() != 0, false});
        std::copy_n(wdata_.data(), bus_bytes_, early_data_.back().data.begin());
        counts_.bytes_written += bus_bytes_;
    }
    match_write_data();
    return r_.transfers() || b_.transfers() || ar_.transfers() || aw_.transfers() || w_.transfers();
}

void Slave::sample_in_reset() {
    ar_.sample_in_reset();
    aw_.sample_in_reset();
    w_.sample_in_reset();
    reads_.clear();
    filling_.clear();
    writes_.clear();
    early_data_.clear();
    offered_read_ = offered_write_ = NONE;
    r_.valid.set(0);
    b_.valid.set(0);
}

bool Slave::idle() const {
    return reads_.empty() && filling_.empty() && writes_.empty() && early_data_.empty() &&
           !ar_.waiting() && !aw_.waiting() && !w_.waiting();
}

std::string Slave::describe() const {
    std::string text =
        format("bus       %zu reads open, %zu writes lack data, %zu lack a response, "
               "%zu beats lack an address; waiting for ready:",
               reads_.size(), filling_.size(), writes_.size(), early_data_.size());
    size_t length = text.size();
    for (const Channel *channel :
         std::initializer_list<const Channel *>{&ar_, &r_, &aw_, &w_, &b_}) {
        if (channel->valid.get() != 0 && channel->ready.get() == 0) {
            text += " " + channel->name;
        }
    }
    return text.size() == length ? text + " none" : text;
}

Slave::Counts Slave::take_counts() {
    words_read_.clear();
    return std::exchange(counts_, {});
}
