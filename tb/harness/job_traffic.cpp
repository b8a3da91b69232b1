// SPDX-License-Identifier: Apache-2.0
#include <deque>

#include "job.h"
#include "traffic.h"

namespace {

class JobTraffic : public Traffic {
  public:
    JobTraffic(const Clause &clause, const Clause &settings) : job_(clause, settings) {}

    bool next_input(Beat &beat) override {
        if (input_ == nullptr || sent_ == size_.input_beats) {
            if (opened_ == job_.parts()) {
                return false;
            }
            open_next_part();
        }
        beat.tdata.resize(size_.input_bytes);
        lmul_stream_pack(input_.get(), sent_++, beat.tdata.data(), &beat.sideband);
        return true;
    }

    bool awaits_output() const override { return closed_ < job_.parts(); }
    size_t output_bytes() const override { return size_.output_bytes; }

    void take_output(const Beat &beat) override {
        if (in_flight_.empty()) {
            throw Mismatch("fault     an output beat came before the input of its job");
        }
        const lmul_stream *stream = in_flight_.front().get();
        float *part = &result_[closed_ * job_.part_size()];
        if (lmul_stream_unpack(stream, received_, beat.tdata.data(), beat.sideband, part) !=
            LMUL_OK) {
            throw Mismatch(
                format("position  part %zu, output beat %zu\n"
                       "fault     tlast is %d and tuser is %u, which is not the protocol",
                       closed_, received_, beat.sideband.tlast, beat.sideband.tuser));
        }
        count_results(stream, part);
        if (++received_ == lmul_stream_measure(stream).output_beats) {
            in_flight_.pop_front();
            received_ = 0;
            closed_++;
        }
    }

    void finish() override {
        job_.compare(result_, expected_, compared_);
        std::printf("compared=%zu", compared_);
        if (!awaits_output()) {
            if (compared_ != result_.size()) {
                throw Mismatch(
                    format("fault     %zu of %zu outputs came", compared_, result_.size()));
            }
            job_.print_work_and_error(result_);
        }
        std::printf("\n");
    }

    void save() override {
        if (!awaits_output()) {
            job_.save(result_);
        }
    }

  private:
    void open_next_part() {
        if (opened_ == 0) {
            // Results that a reset drops stay equal; compared_ counts only those that arrive.
            result_ = expected_ = job_.expected();
        }
        input_ = in_flight_.emplace_back(job_.open_stream(opened_++));
        size_ = lmul_stream_measure(input_.get());
        sent_ = 0;
    }

    void count_results(const lmul_stream *stream, const float *part) {
        std::vector<uint8_t> tdata(size_.output_bytes), care(size_.output_bytes);
        lmul_sideband sideband;
        lmul_stream_expect(stream, received_, part, tdata.data(), care.data(), &sideband);
        for (size_t byte = 0; byte < care.size(); byte += sizeof(float)) {
            compared_ += care[byte] != 0;
        }
    }

    Job job_;
    std::vector<float> expected_, result_;
    std::shared_ptr<lmul_stream> input_;
    std::deque<std::shared_ptr<lmul_stream>> in_flight_;
    lmul_stream_size size_{};
    size_t opened_ = 0, closed_ = 0; // parts
    size_t sent_ = 0, received_ = 0; // beats of the current parts
    size_t compared_ = 0;
};

} // namespace

std::unique_ptr<Traffic> make_job_traffic(const Clause &clause, const Clause &settings) {
    return std::make_unique<JobTraffic>(clause, settings);
}
