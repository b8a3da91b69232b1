// SPDX-License-Identifier: Apache-2.0
#include "exact.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace {

using Row = std::vector<double>;

constexpr size_t VALUES_AT_ONCE = 1 << 16;

bool sees(const lmul_attention_job &job, ptrdiff_t head, ptrdiff_t query, ptrdiff_t key) {
    ptrdiff_t behind = query + static_cast<ptrdiff_t>(job.k.rows - job.q.rows) - key;
    const ptrdiff_t *strides = job.mask_strides;
    return !(job.causal && behind < 0) &&
           (job.window == 0 || static_cast<size_t>(std::abs(behind)) < job.window) &&
           (job.padding == nullptr || job.padding[key] == 0) &&
           (job.mask == nullptr ||
            job.mask[head * strides[0] + query * strides[1] + key * strides[2]] != 0);
}

// Those from `first` on, as many as take little memory.
std::vector<Row> some_rows(const Operand &operand, size_t matrix, size_t first) {
    size_t end = std::min(operand.rows(), first + 1 + VALUES_AT_ONCE / (operand.cols() + 1));
    std::vector<Row> rows;
    for (size_t row = first; row < end; row++) {
        rows.push_back(operand.row(matrix, row));
    }
    return rows;
}

double dot(const Row &x, const Row &y) {
    return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
}

// A softmax's weighted mean, one key at a time.
class Mean {
  public:
    void add(double logit, const Row &value, double *mean) {
        if (logit == -INFINITY) {
            return;
        }
        double largest = std::max(largest_, logit), weight = std::exp(logit - largest);
        total_ = total_ * std::exp(largest_ - largest) + weight;
        largest_ = largest;
        for (size_t i = 0; i < value.size(); i++) {
            mean[i] += (value[i] - mean[i]) * (weight / total_);
        }
    }

  private:
    double largest_ = -INFINITY, total_ = 0;
};

ExactResult scaled(ExactResult result, int exponent) {
    for (double &value : result.values) {
        value = std::ldexp(value, exponent);
    }
    return result;
}

} // namespace

ExactResult exact_matmul(const Operand &a, const Operand &b, int result_exp) {
    ExactResult result{Row(a.rows() * b.rows()), a.rows() * a.cols() * b.rows()};
    for (size_t first = 0; first < a.rows();) {
        std::vector<Row> rows = some_rows(a, 0, first);
        for (size_t col = 0; col < b.rows(); col++) {
            Row weights = b.row(0, col);
            for (size_t i = 0; i < rows.size(); i++) {
                result.values[(first + i) * b.rows() + col] = dot(rows[i], weights);
            }
        }
        first += rows.size();
    }
    return scaled(std::move(result), result_exp);
}

ExactResult exact_attention(const lmul_attention_job &job, const Operand &q, const Operand &k,
                            const Operand &v) {
    double scale = job.has_scale ? job.scale : 1 / std::sqrt(static_cast<double>(q.cols()));
    ExactResult result{Row(q.batch() * q.rows() * v.cols())};
    for (size_t done = 0; done < q.batch() * q.rows();) {
        size_t head = done / q.rows(), first = done % q.rows();
        size_t kv_head = head / (q.batch() / k.batch());
        std::vector<Row> queries = some_rows(q, head, first);
        std::vector<Mean> means(queries.size());
        for (size_t index = 0; index < k.rows(); index++) {
            Row key = k.row(kv_head, index), value = v.row(kv_head, index);
            for (size_t i = 0; i < queries.size(); i++) {
                if (sees(job, head, first + i, index)) {
                    means[i].add(scale * dot(queries[i], key), value,
                                 result.values.data() + (done + i) * v.cols());
                    result.macs += q.cols() + v.cols();
                }
            }
        }
        done += queries.size();
    }
    return scaled(std::move(result), job.result_exp);
}
