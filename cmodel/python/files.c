/* SPDX-License-Identifier: Apache-2.0
 *
 * The command's reader and writer of packed files, for ctypes, so that there is one of each.
 * A function returns NULL, or its error, which lasts until the thread's next call.
 */
#include <stdlib.h>

#include "lmul_files.h"

static _Thread_local lmul_error error;

/* A q4 tensor fills `blocks`, any other packed one `packed`, and one that is not packed neither.
 * Their bytes are for lmul_python_free(). */
LMUL_API const char *lmul_python_load(const char *path, lmul_packed *packed, lmul_shape *shape,
                                      lmul_blocks *blocks) {
    lmul_data data;
    if (!lmul_file_read(path, NULL, &data, &error))
        return error.text;
    *packed = data.packed;
    *blocks = data.blocks;
    *shape = data.shape;
    free(data.elements);
    return NULL;
}

LMUL_API void lmul_python_free(const lmul_packed *packed, const lmul_blocks *blocks) {
    lmul_data_free(&(lmul_data){.packed = *packed, .blocks = *blocks});
}

LMUL_API const char *lmul_python_save_q4(const char *path, const lmul_blocks *blocks,
                                         const lmul_shape *shape) {
    return lmul_file_write_q4(path, blocks, shape, &error) ? NULL : error.text;
}

LMUL_API const char *lmul_python_save(const char *path, const lmul_packed *packed,
                                      const lmul_shape *shape) {
    return lmul_file_write_packed(path, packed, shape, &error) ? NULL : error.text;
}
