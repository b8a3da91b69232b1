/* SPDX-License-Identifier: Apache-2.0
 *
 * What the device did: the file LMUL_STATS at exit, and with LMUL_PROGRESS a line a second.
 *
 * A back end is not told of tokens. A pass through the model starts whenever the first weights that
 * were ever used are used again, and it decodes a token if they then multiply one row.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#include "backend.h"
#include "output.h"

#define FORMAT_VERSION 1

static struct {
    uint64_t macs, cpu_attentions, decoded_tokens, decoded_cycles;
    const void *first_weights;
    bool is_decoding;
    uint64_t pass_start; /* the device's cycles then */
} totals;

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value != NULL && *value != '\0' ? value : NULL;
}

void lmul_count_macs(uint64_t macs) {
    totals.macs += macs;
}

void lmul_count_cpu_attention(const ggml_tensor *op, const char *problem) {
    if (totals.cpu_attentions++ == 0) {
        (void)fprintf(stderr, "lmul: note: attention %s runs on the CPU, since %s\n", op->name,
                      problem);
    }
}

static void end_pass(void) {
    uint64_t cycles = lmul_device_count(lmul_shared_device).cycles;
    if (totals.is_decoding) {
        totals.decoded_tokens++;
        totals.decoded_cycles += cycles - totals.pass_start;
    }
    totals.is_decoding = false;
    totals.pass_start = cycles;
}

void lmul_note_product(const ggml_tensor *op) {
    if (totals.first_weights == NULL || totals.first_weights == op->src[0]->data) {
        totals.first_weights = op->src[0]->data;
        end_pass();
        totals.is_decoding = ggml_nrows(op->src[1]) == 1;
    }
}

void lmul_show_progress(void) {
    static time_t shown;
    if (setting("LMUL_PROGRESS") != NULL && time(NULL) != shown) {
        shown = time(NULL);
        lmul_device_counts counts = lmul_device_count(lmul_shared_device);
        (void)fprintf(stderr, "lmul: %" PRIu64 " jobs, %" PRIu64 " cycles\n", counts.jobs,
                      counts.cycles);
    }
}

static bool print_stats(FILE *const *streams, const void *context, lmul_error *error) {
    (void)context;
    (void)error;
    lmul_device_counts counts = lmul_device_count(lmul_shared_device);
    bool timed = lmul_device_describe(lmul_shared_device)->has_counters;
    const struct {
        const char *name;
        uint64_t value;
        bool is_known;
    } fields[] = {{"jobs", counts.jobs, true},
                  {"macs", totals.macs, true},
                  {"cpu_attentions", totals.cpu_attentions, true},
                  {"decoded_tokens", totals.decoded_tokens, true},
                  {"decoded_cycles", totals.decoded_cycles, timed},
                  {"cycles", counts.cycles, timed},
                  {"bytes_read", counts.bytes_read, timed},
                  {"bytes_written", counts.bytes_written, timed}};
    (void)fprintf(streams[0], "{\n  \"format_version\": %d", FORMAT_VERSION);
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        if (fields[i].is_known) {
            (void)fprintf(streams[0], ",\n  \"%s\": %" PRIu64, fields[i].name, fields[i].value);
        }
    }
    (void)fprintf(streams[0], "\n}\n");
    return true;
}

/* Programs exit from signal handlers, maybe in mid-job. The hardware then cannot be asked. */
static void write_stats(void) {
    const char *path = setting("LMUL_STATS");
    lmul_error error;
    bool ok = lmul_try_lock() || FAIL(&error, "%s is not written: a job was running", path);
    if (ok) {
        end_pass();
        ok = lmul_output_write(&path, 1, print_stats, NULL, &error);
        lmul_unlock();
    }
    if (!ok) {
        lmul_report(&error);
    }
}

bool lmul_start_stats(lmul_error *error) {
    const char *path = setting("LMUL_STATS");
    return path == NULL || (lmul_output_check(path, error) &&
                            (atexit(write_stats) == 0 || FAIL_MEMORY(error, path)));
}
