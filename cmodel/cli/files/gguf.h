/* SPDX-License-Identifier: Apache-2.0
 *
 * GGUF, llama.cpp's model file, in versions 2 and 3: keys with their values, a list of tensors, and
 * then their bytes. ggml's gguf.h defines it.
 */
#ifndef LMUL_GGUF_H
#define LMUL_GGUF_H

#include "catalogue.h"

#define LMUL_GGUF_MAGIC "GGUF"

/* Whether it succeeds or not, `catalogue` must be freed. Every tensor is checked. */
bool lmul_gguf_catalogue(const lmul_source *source, lmul_catalogue *catalogue, lmul_error *error);

#endif
