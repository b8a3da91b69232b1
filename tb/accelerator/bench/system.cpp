// SPDX-License-Identifier: Apache-2.0
#include "system.h"

System::System(std::unique_ptr<Model> model, Memory &memory, const Clause &settings)
    : model_(std::move(model)), random_(settings.number("seed", 0)),
      slave_(*model_, memory, random_, outputs_, settings), clk_(*model_, "clk"),
      rst_(*model_, "rst"), irq_(*model_, "irq"), aw_(*model_, "s_axil_aw"),
      w_(*model_, "s_axil_w"), ar_(*model_, "s_axil_ar"),
      b_(*model_, "s_axil_b", {"resp"}, outputs_),
      r_(*model_, "s_axil_r", {"data", "resp"}, outputs_), awaddr_(*model_, "s_axil_awaddr"),
      wdata_(*model_, "s_axil_wdata"), wstrb_(*model_, "s_axil_wstrb"),
      bresp_(*model_, "s_axil_bresp"), araddr_(*model_, "s_axil_araddr"),
      rdata_(*model_, "s_axil_rdata"), rresp_(*model_, "s_axil_rresp") {
    for (const Signal &output : {irq_, aw_.ready, w_.ready, ar_.ready}) {
        outputs_.add(output);
    }
}

void System::configure(const Clause &clause) {
    slave_.configure(clause);
    for (Channel *channel : std::initializer_list<Channel *>{&aw_, &w_, &b_, &ar_, &r_}) {
        channel->pauses.percent = clause.number("pause_registers", 0);
    }
}

// One cycle of it is enough, and the valid outputs are low from its start.
void System::reset() {
    for (Channel *channel : {&aw_, &w_, &ar_}) {
        channel->valid.set(0);
    }
    rst_.set(1);
    clk_.set(0);
    model_->eval();
    slave_.sample_in_reset();
    b_.sample_in_reset();
    r_.sample_in_reset();
    clk_.set(1);
    model_->eval();
    rst_.set(0);
    model_->eval();
    outputs_.retake();
    slave_.take_counts();
    write_due_ = read_due_ = false;
}

void System::sample_registers() {
    if ((b_.valid.get() != 0 && (!write_due_ || bresp_.get() != due_response_)) ||
        (r_.valid.get() != 0 && (!read_due_ || rresp_.get() != 0))) {
        throw Mismatch("fault     the registers answered unasked, or with the wrong response");
    }
    last_ = {aw_.transfers(), w_.transfers(), b_.sample(),
             ar_.transfers(), r_.sample(),    static_cast<uint32_t>(rdata_.get())};
}

void System::watch(bool transferred) {
    constexpr uint64_t LONGEST_WAIT = 50000;
    bool waits = !transferred && !slave_.idle();
    last_access_ = waits ? last_access_ : cycle_;
    if (interrupt() && !was_interrupting_) {
        last_interrupt_ = cycle_;
    }
    was_interrupting_ = interrupt();
    if (waits ? cycle_ - last_access_ > LONGEST_WAIT : patience_-- == 0) {
        throw Mismatch("fault     it hangs\n" + slave_.describe());
    }
}

void System::tick() {
    slave_.drive();
    // Half the time, a pausing CPU also waits for valid.
    for (OutputChannel *channel : {&b_, &r_}) {
        bool willing = channel->pauses.percent % 2 == 0 || channel->waiting();
        channel->ready.set(!channel->pauses.next(random_) && willing);
    }
    clk_.set(0);
    model_->eval();
    if (outputs_.retake()) {
        throw Mismatch("fault     an output follows an input without a clock edge");
    }
    sample_registers();
    watch(slave_.sample(cycle_));
    clk_.set(1);
    model_->eval();
    outputs_.retake();
    cycle_++;
}

uint32_t System::read(uint32_t offset) {
    araddr_.set(offset);
    ar_.valid.set(1);
    do {
        tick();
    } while (!last_.ar);
    ar_.valid.set(0);
    araddr_.set(random_.below(UINT8_MAX));
    for (read_due_ = true; read_due_; read_due_ = !last_.r) {
        tick();
    }
    return last_.rdata;
}

uint64_t System::write(uint32_t offset, uint32_t value, uint64_t strobes) {
    bool address_taken = false, data_taken = false;
    while (!address_taken || !data_taken) {
        bool address = !address_taken && (aw_.valid.get() != 0 || !aw_.pauses.next(random_));
        bool data = !data_taken && (w_.valid.get() != 0 || !w_.pauses.next(random_));
        aw_.valid.set(address);
        w_.valid.set(data);
        awaddr_.set(address ? offset : random_.below(UINT8_MAX));
        wdata_.set(data ? value : random_.next());
        wstrb_.set(data ? strobes : random_.below(0x10));
        tick();
        address_taken |= last_.aw;
        data_taken |= last_.w;
    }
    constexpr uint64_t SLAVE_ERROR = 2;
    due_response_ = strobes == 0xf || strobes == 0 ? 0 : SLAVE_ERROR;
    uint64_t taken = cycle_ - 1;
    aw_.valid.set(0);
    w_.valid.set(0);
    awaddr_.set(random_.below(UINT8_MAX));
    wdata_.set(random_.next());
    for (write_due_ = true; write_due_; write_due_ = !last_.b) {
        tick();
    }
    return taken;
}
