/* SPDX-License-Identifier: Apache-2.0
 *
 * Jobs on hardware, simulated or real, through the driver. A job's floats pass through one piece of
 * the device's memory: its input, its result, and for attention its padding.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kinds.h"

#define TIMEOUTS_TO_A_HANG 5
#define FLOAT_DIGITS 24

static size_t aligned(size_t bytes) {
    return (bytes + LMUL_DEVICE_ALIGNMENT - 1) / LMUL_DEVICE_ALIGNMENT * LMUL_DEVICE_ALIGNMENT;
}

static lmul_driver_tensor tensor_of(const lmul_blocks *blocks) {
    return (lmul_driver_tensor){.data = blocks->data,
                                .layout = blocks->kind == LMUL_BLOCKS_Q4 ? LMUL_LAYOUT_Q4
                                                                         : LMUL_LAYOUT_LOG8,
                                .batch = blocks->batch,
                                .rows = blocks->rows,
                                .cols = blocks->cols,
                                .batch_stride = blocks->batch_stride,
                                .row_stride = blocks->row_stride};
}

typedef struct staging {
    uint8_t *memory, *spare;
    lmul_driver_tensor input, result;
} staging;

static size_t bytes_of(const lmul_driver_tensor *tensor) {
    return tensor->batch * tensor->batch_stride;
}

/* Makes room for an input of x's shape, a result of `result_cols` columns, and `spare` bytes. */
static bool reserve(lmul_device *device, const lmul_tensor *x, size_t result_cols, size_t spare,
                    staging *room, lmul_error *error) {
    uint32_t layout = device->driver.geometry.has_fp32 ? LMUL_LAYOUT_FP32 : LMUL_LAYOUT_LOG8;
    room->input = lmul_driver_contiguous(NULL, layout, x->batch, x->rows, x->cols);
    room->result = lmul_driver_contiguous(NULL, LMUL_LAYOUT_FP32, x->batch, x->rows, result_cols);
    size_t input = aligned(bytes_of(&room->input)), result = aligned(bytes_of(&room->result));
    room->memory = lmul_device_allocate(device, input + result + spare, "a job's floats", error);
    if (room->memory == NULL) {
        return false;
    }
    room->input.data = room->memory;
    room->result.data = room->memory + input;
    room->spare = room->memory + input + result;
    return true;
}

/* Where the hardware cannot read fp32 the host encodes, with the same bits. */
static bool put_input(lmul_device *device, const lmul_tensor *x, const staging *room,
                      lmul_error *error) {
    size_t bytes = bytes_of(&room->input);
    if (room->input.layout == LMUL_LAYOUT_FP32) {
        lmul_device_write(device, room->memory, x->data, bytes);
        return true;
    }
    uint8_t *blocks = malloc(bytes);
    lmul_options options = {.threads = 1};
    lmul_status status = blocks == NULL ? LMUL_ERROR_MEMORY : lmul_pack_blocks(x, blocks, &options);
    if (status == LMUL_OK) {
        lmul_device_write(device, room->memory, blocks, bytes);
    }
    free(blocks);
    return lmul_check(status, "a job's input", error);
}

static uint64_t work_done(const lmul_device *device) {
    lmul_driver_counters counters;
    lmul_driver_read_counters(&device->driver, &counters);
    return counters.grid_cycles + counters.bytes_read + counters.bytes_written;
}

/* A job may take any time, as long as it moves. */
static lmul_driver_status wait_while_it_moves(lmul_device *device) {
    uint64_t before = 0;
    for (int still = 0; still < TIMEOUTS_TO_A_HANG;) {
        lmul_driver_status status = lmul_driver_wait(&device->driver);
        if (status != LMUL_DRIVER_TIMEOUT) {
            return status;
        }
        if (device->on_progress != NULL) {
            device->on_progress();
        }
        uint64_t now = work_done(device);
        still = now == before ? still + 1 : 0;
        before = now;
    }
    return LMUL_DRIVER_TIMEOUT;
}

/* Waits for the job that was queued with `status`, and copies its result out. */
static bool finish(lmul_device *device, lmul_driver_status status, const staging *room, float *out,
                   lmul_error *error) {
    status = status == LMUL_DRIVER_OK ? wait_while_it_moves(device) : status;
    if (status == LMUL_DRIVER_TIMEOUT) {
        device->hangs = true;
        (void)lmul_driver_abort(&device->driver);
        return FAIL(error, "the accelerator hangs in a job: does its memory answer?");
    }
    if (status != LMUL_DRIVER_OK) {
        (void)lmul_driver_poll(&device->driver); /* clears a fault that came before this job */
        const char *cause = device->diagnose != NULL ? device->diagnose(device) : NULL;
        return FAIL(error, "the accelerator's job failed: %s",
                    cause != NULL ? cause : lmul_driver_status_text(status));
    }
    const volatile float *result = room->result.data;
    for (size_t i = 0; i < bytes_of(&room->result) / sizeof *out; i++) {
        out[i] = result[i];
    }
    device->jobs++;
    if (device->on_progress != NULL) {
        device->on_progress();
    }
    return true;
}

/* The job that hangs may still write, so its memory is not safe to use again. */
static bool is_alive(const lmul_device *device, lmul_error *error) {
    return !device->hangs ||
           FAIL(error, "the accelerator hung in an earlier job, and needs a reset");
}

/* Takes as many rows at a time as there is room for. */
static bool matmul(lmul_device *device, const float *x, size_t rows, const lmul_blocks *weights,
                   float *y, lmul_error *error) {
    lmul_driver_tensor b = tensor_of(weights);
    bool ok = is_alive(device, error);
    for (size_t done = 0, step = rows; ok && done < rows;) {
        step = step < rows - done ? step : rows - done;
        lmul_tensor a = lmul_tensor_contiguous(x + done * b.cols, LMUL_TYPE_F32, 1, step, b.cols);
        staging room;
        if (!reserve(device, &a, b.rows, 0, &room, error)) {
            step /= 2;
            ok = step != 0;
            continue;
        }
        ok = put_input(device, &a, &room, error) &&
             finish(device,
                    lmul_driver_matmul_q4(&device->driver, &room.input, &b, weights->codebook,
                                          &room.result, 0),
                    &room, y + done * b.rows, error);
        lmul_device_free(device, room.memory);
        done += step;
    }
    return ok;
}

static bool attention(lmul_device *device, const lmul_device_attention_job *job,
                      lmul_error *error) {
    lmul_tensor q =
        lmul_tensor_contiguous(job->q, LMUL_TYPE_F32, job->heads, job->queries, job->k.cols);
    size_t padding = job->mask.padding != NULL ? job->k.rows : 0;
    staging room;
    if (!is_alive(device, error) || !reserve(device, &q, q.cols, padding, &room, error)) {
        return false;
    }
    lmul_device_write(device, room.spare, job->mask.padding, padding);
    int exponent = 0;
    float fraction = frexpf(job->scale, &exponent);
    lmul_driver_attention_job queued = {.q = room.input,
                                        .out = room.result,
                                        .k = tensor_of(&job->k),
                                        .v = tensor_of(&job->v),
                                        .causal = job->mask.causal,
                                        .window = job->mask.window,
                                        .padding = padding != 0 ? room.spare : NULL,
                                        .has_scale = true,
                                        .scale = (int32_t)ldexpf(fraction, FLOAT_DIGITS),
                                        .scale_exp = (int16_t)(exponent - FLOAT_DIGITS)};
    bool ok =
        put_input(device, &q, &room, error) &&
        finish(device, lmul_driver_attention(&device->driver, &queued), &room, job->out, error);
    lmul_device_free(device, room.memory);
    return ok;
}

bool lmul_open_accelerator(lmul_device *device, const char *name,
                           const lmul_driver_platform *platform, lmul_error *error) {
    lmul_driver_status status = lmul_driver_open(&device->driver, platform);
    if (status != LMUL_DRIVER_OK) {
        return FAIL(error, "%s: %s", name, lmul_driver_status_text(status));
    }
    const lmul_driver_geometry *geometry = &device->driver.geometry;
    lmul_device_traits *traits = &device->traits;
    (void)snprintf(traits->description, sizeof traits->description,
                   "lmul accelerator (%.60s), %u MACs, %u-bit bus", name,
                   (unsigned)(geometry->rows * geometry->cols * geometry->dot),
                   (unsigned)geometry->bus_bytes * 8);
    traits->has_q4 = geometry->has_q4 != 0;
    traits->has_counters = true;
    traits->max_head_dim = geometry->max_head_dim;
    traits->key_block = geometry->key_block;
    device->matmul = matmul;
    device->attention = attention;
    return true;
}
