/* SPDX-License-Identifier: Apache-2.0 */
#include "identify.h"

#include <string.h>
#include <strings.h>

#include "error.h"
#include "formats.h"
#include "gguf.h"
#include "shape.h"

#define CONVERT "; save the tensor as .npy or .safetensors"
#define WEB_PAGE "a web page, not a tensor; the download probably failed"
#define PICKLE "a Python pickle, which is never loaded" CONVERT
#define PYTORCH "a PyTorch checkpoint, which is a pickle; save it with safetensors.torch.save_file"

static const struct {
    const char *signature;
    const char *description;
} FOREIGN[] = {
    {"version https://git-lfs", "a Git LFS pointer, not the data; run `git lfs pull`"},
    {"<!doctype html", WEB_PAGE},
    {"<html", WEB_PAGE},
    {"\x80\x02", PICKLE},
    {"\x80\x03", PICKLE},
    {"\x80\x04", PICKLE},
    {"\x80\x05", PICKLE},
    {"PK\x03\x04", "a zip archive, as .npz, .pt and .xlsx files are; unpack it, or save the tensor "
                   "as .npy, .safetensors or .csv"},
    {"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
    {"\x1f\x8b", "compressed with gzip; unpack it first"},
    {"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
    {"\3757zXZ", "compressed with xz; unpack it first"},
    {"\x89HDF", "an HDF5 file" CONVERT},
    {"MATLAB 5.0 MAT", "a MATLAB file" CONVERT},
    {"MATLAB 7.3 MAT", "a MATLAB file" CONVERT},
    {"PAR1\x15", "a Parquet file" CONVERT},
    {"%%MatrixMarket", "a Matrix Market file" CONVERT},
};

static const char *describe_foreign(const char *path, const char *start) {
    if (lmul_has_extension(path, ".pt") || lmul_has_extension(path, ".pth") ||
        lmul_has_extension(path, ".ckpt") || lmul_has_extension(path, ".bin")) {
        if (strncmp(start, "PK", 2) == 0 || (start[0] == '\x80' && start[1] >= 2 && start[1] <= 5))
            return PYTORCH;
    }
    for (size_t i = 0; i < COUNT_OF(FOREIGN); i++) {
        if (strncasecmp(start, FOREIGN[i].signature, strlen(FOREIGN[i].signature)) == 0)
            return FOREIGN[i].description;
    }
    return NULL;
}

static lmul_file_format format_by_name(const char *path, bool hex_by_default) {
    if (lmul_has_extension(path, ".npy"))
        return FORMAT_NPY;
    if (lmul_has_extension(path, ".safetensors"))
        return FORMAT_SAFETENSORS;
    if (lmul_has_extension(path, ".gguf"))
        return FORMAT_GGUF;
    if (lmul_has_extension(path, ".json"))
        return FORMAT_INDEX;
    if (lmul_has_extension(path, ".csv") || lmul_has_extension(path, ".tsv"))
        return FORMAT_TEXT;
    return hex_by_default || lmul_has_hex_extension(path) ? FORMAT_HEX : FORMAT_TEXT;
}

bool lmul_identify(const lmul_source *source, lmul_hex_hint hint, lmul_file_format *format,
                   lmul_error *error) {
    char start[256] = {0};
    const size_t size = source->size < sizeof start ? source->size : sizeof start - 1;
    if (size == 0)
        return FAIL(error, "%s: the file is empty", source->path);
    if (!lmul_source_read(source, 0, size, "the start", start, error))
        return false;
    /* A safetensors file starts with a length, which can look like any short signature. */
    const char *foreign = describe_foreign(source->path, start);
    if (size > 7 && strncmp(start, LMUL_GGUF_MAGIC, 4) == 0 && memchr(start + 4, 0, 4) != NULL)
        *format = FORMAT_GGUF;
    else if (memcmp(start + 4, "\0\0\0\0", 4) == 0 &&
             strspn(start + LMUL_LENGTH_SIZE, "{ \t\r\n") > 0)
        *format = FORMAT_SAFETENSORS;
    else if (foreign != NULL)
        return FAIL(error, "%s: byte 0: this is %s", source->path, foreign);
    else if (strncmp(start, LMUL_NPY_MAGIC, strlen(LMUL_NPY_MAGIC)) == 0)
        *format = FORMAT_NPY;
    else if (hint != HEX_UNLIKELY && lmul_looks_like_codes(start))
        *format = FORMAT_HEX;
    else
        *format = format_by_name(source->path,
                                 hint == HEX_UNLESS_CSV || strstr(start, "// " LMUL_MARK) == start);
    return source->tensor == NULL || *format == FORMAT_SAFETENSORS || *format == FORMAT_INDEX ||
           *format == FORMAT_GGUF ||
           FAIL(error,
                "%s: ':%s' picks a tensor, but this is not a safetensors file or a GGUF file",
                source->path, source->tensor);
}
