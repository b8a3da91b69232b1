/* SPDX-License-Identifier: Apache-2.0
 *
 * Small graphs, run as llama.cpp runs them: through ggml's scheduler, on the back end that
 * GGML_BACKEND_PATH names and the CPU. Expected values come from the C library, or from ggml's CPU.
 */
#ifndef LMUL_GRAPHS_H
#define LMUL_GRAPHS_H

#include "ggml-backend.h"
#include "random.h"

typedef struct ggml_tensor tensor;
typedef struct ggml_context context;

/* log8's products are off by 2.2% RMS. A few hundred results scatter about that. */
#define LOG8_ERROR 0.03

/* For tensors that get their memory later. */
context *new_context(void);
ggml_backend_dev_t lmul_device(void);
/* Gives memory of the device's buffer type to all tensors of a context, and zeros it. */
ggml_backend_buffer_t place(context *tensors, enum ggml_backend_buffer_usage usage);

/* Sets a tensor from floats, or to Gaussian values if those are NULL. */
void fill(tensor *x, const float *values);
/* The values of a contiguous tensor. */
float *values_of(const tensor *x);

/* Computes `result`, after `before` if that is not NULL. */
enum ggml_status try_to_compute(tensor *before, tensor *result);
/* The same, which must succeed with `result` on the device of that name. Prints a hash of its
 * bits, by which devices are compared. */
float *compute(tensor *before, tensor *result, const char *device);
/* Its values from ggml's CPU back end, given its sources as they now are. */
float *compute_on_cpu(tensor *result);

/* The RMS of the difference, over that of `wanted`. */
double error_of(const float *got, const float *wanted, int64_t count);

#endif
