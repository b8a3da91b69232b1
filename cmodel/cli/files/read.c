/* SPDX-License-Identifier: Apache-2.0
 *
 * Finds out what a file is, from its content first and then its name, and calls that reader.
 */
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "error.h"
#include "formats.h"
#include "options.h"

typedef enum file_format {
    FORMAT_NPY,
    FORMAT_SAFETENSORS,
    FORMAT_HEX,
    FORMAT_TEXT,
    FORMAT_COUNT
} file_format;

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
    {"GGUF\x03", "a GGUF file" CONVERT},
    {"PAR1\x15", "a Parquet file" CONVERT},
    {"%%MatrixMarket", "a Matrix Market file" CONVERT},
};

static const char *describe_foreign(const char *path, const char *start) {
    if (lmul_has_extension(path, ".pt") || lmul_has_extension(path, ".pth") ||
        lmul_has_extension(path, ".ckpt")) {
        if (start[0] == 'P' || start[0] == '\x80')
            return PYTORCH;
    }
    for (size_t i = 0; i < COUNT_OF(FOREIGN); i++) {
        if (strncasecmp(start, FOREIGN[i].signature, strlen(FOREIGN[i].signature)) == 0)
            return FOREIGN[i].description;
    }
    return NULL;
}

static file_format format_by_name(const char *path, bool hex_by_default) {
    if (lmul_has_extension(path, ".npy"))
        return FORMAT_NPY;
    if (lmul_has_extension(path, ".safetensors"))
        return FORMAT_SAFETENSORS;
    if (lmul_has_extension(path, ".csv") || lmul_has_extension(path, ".tsv"))
        return FORMAT_TEXT;
    return hex_by_default || lmul_has_hex_extension(path) ? FORMAT_HEX : FORMAT_TEXT;
}

static bool identify(const lmul_source *source, bool hex_by_default, file_format *format,
                     lmul_error *error) {
    char start[32] = {0};
    const size_t size = source->size < sizeof start ? source->size : sizeof start - 1;
    if (size == 0)
        return FAIL(error, "%s: the file is empty", source->path);
    if (!lmul_source_read(source, 0, size, start, error))
        return false;
    /* A safetensors file starts with a length, which can look like any short signature. */
    const char *foreign = describe_foreign(source->path, start);
    if (lmul_looks_like_safetensors((const unsigned char *)start, size))
        *format = FORMAT_SAFETENSORS;
    else if (foreign != NULL)
        return FAIL(error, "%s: byte 0: this is %s", source->path, foreign);
    else if (strncmp(start, LMUL_NPY_MAGIC, strlen(LMUL_NPY_MAGIC)) == 0)
        *format = FORMAT_NPY;
    else
        *format =
            format_by_name(source->path, hex_by_default || strstr(start, "// " LMUL_MARK) == start);
    return source->tensor == NULL || *format == FORMAT_SAFETENSORS ||
           FAIL(error, "%s: ':%s' picks a tensor, but this is not a safetensors file", source->path,
                source->tensor);
}

/* An option is one entry for all files of its format, or a list with an entry for each. */
static const struct {
    const char *name;
    size_t field;
    file_format format;
} OPTIONS[] = {
    {"--separator", offsetof(lmul_read_options, separator), FORMAT_TEXT},
    {"--decimal", offsetof(lmul_read_options, decimal), FORMAT_TEXT},
    {"--header", offsetof(lmul_read_options, header), FORMAT_TEXT},
    {"--index", offsetof(lmul_read_options, index), FORMAT_TEXT},
    {"--hex-format", offsetof(lmul_read_options, hex_format), FORMAT_HEX},
    {"--hex-shape", offsetof(lmul_read_options, hex_shape), FORMAT_HEX},
};

typedef struct reading {
    lmul_read_options options;
    bool hex_by_default;
    size_t files[FORMAT_COUNT]; /* so far */
} reading;

static const char **option_field(lmul_read_options *options, size_t option) {
    return (const char **)((char *)options + OPTIONS[option].field);
}

static size_t count_entries(const char *list) {
    size_t entries = 1;
    if (!lmul_given(list) || strcmp(list, ",") == 0)
        return entries;
    for (; *list != '\0'; list++)
        entries += *list == ',';
    return entries;
}

/* NULL if the list is too short, or leaves this file to detection. */
static const char *pick_entry(const char *list, size_t index, lmul_shape_text *room) {
    const size_t entries = count_entries(list);
    if (entries > 1 && index >= entries)
        return NULL;
    if (entries > 1) {
        for (; index > 0; index--)
            list += strcspn(list, ",") + 1;
        (void)snprintf(room->text, sizeof room->text, "%.*s", (int)strcspn(list, ","), list);
        list = room->text;
    }
    return lmul_given(list) && strcasecmp(list, "auto") != 0 ? list : NULL;
}

static bool read_as(file_format format, const lmul_source *source, reading *all, lmul_data *data,
                    lmul_error *error) {
    lmul_read_options own = all->options;
    lmul_shape_text room[COUNT_OF(OPTIONS)];
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++)
        *option_field(&own, i) = pick_entry(*option_field(&own, i), all->files[format], &room[i]);
    all->files[format]++;
    switch (format) {
    case FORMAT_NPY:
        return lmul_npy_read(source, data, error);
    case FORMAT_SAFETENSORS:
        return lmul_safetensors_read(source, data, error);
    case FORMAT_HEX:
        return lmul_hex_read(source, &own, data, error);
    default:
        return lmul_text_read(source, &own, data, error);
    }
}

static bool read_one(const char *path, reading *all, lmul_data *data, lmul_error *error) {
    lmul_source source;
    if (!lmul_source_open(path, &source, error))
        return false;
    file_format format = FORMAT_TEXT;
    const bool ok = identify(&source, all->hex_by_default, &format, error) &&
                    read_as(format, &source, all, data, error);
    lmul_source_close(&source);
    return ok;
}

static bool check_lists(reading *all, lmul_error *error) {
    for (size_t i = 0; i < COUNT_OF(OPTIONS); i++) {
        const char *list = *option_field(&all->options, i);
        const size_t entries = count_entries(list);
        const size_t files = all->files[OPTIONS[i].format];
        if (entries > 1 && entries != files)
            return FAIL(error, "%s '%s' has %zu entries for %zu %s file%s", OPTIONS[i].name, list,
                        entries, files, OPTIONS[i].format == FORMAT_HEX ? "hex" : "text",
                        lmul_plural(files));
    }
    return true;
}

bool lmul_file_read_all(const char *const *paths, size_t count, const lmul_read_options *options,
                        lmul_data *data, lmul_error *error) {
    reading all = {.options = options != NULL ? *options : (lmul_read_options){0}};
    /* Hex options that no hex extension accounts for must mean files such as weights.txt. */
    all.hex_by_default = lmul_given(all.options.hex_format) || lmul_given(all.options.hex_shape);
    for (size_t i = 0; i < count; i++) {
        data[i] = (lmul_data){0};
        if (lmul_given(paths[i]) && lmul_has_hex_extension(paths[i]))
            all.hex_by_default = false;
    }
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = !lmul_given(paths[i]) || read_one(paths[i], &all, &data[i], error);
    ok = ok && check_lists(&all, error);
    for (size_t i = 0; !ok && i < count; i++)
        lmul_data_free(&data[i]);
    return ok;
}

bool lmul_file_read(const char *path, const lmul_read_options *options, lmul_data *data,
                    lmul_error *error) {
    return lmul_given(path) ? lmul_file_read_all(&path, 1, options, data, error)
                            : FAIL(error, "the name of an input file is empty");
}

bool lmul_file_list(const char *path, FILE *out, bool *listed, lmul_error *error) {
    struct stat status;
    *listed = false;
    /* Looking into a pipe would use it up. */
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    lmul_source source;
    if (!lmul_source_open(path, &source, error))
        return false;
    file_format format = FORMAT_TEXT;
    const bool ok =
        identify(&source, false, &format, error) &&
        (format != FORMAT_SAFETENSORS || lmul_safetensors_list(&source, out, listed, error));
    lmul_source_close(&source);
    return ok;
}
