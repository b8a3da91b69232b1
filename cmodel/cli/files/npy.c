/* SPDX-License-Identifier: Apache-2.0
 *
 * NumPy's .npy format, versions 1 to 3: a magic string, a Python dictionary, then the elements.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "elements.h"
#include "error.h"
#include "formats.h"
#include "shape.h"

enum { MAGIC_SIZE = 6, LENGTH_OFFSET = 8, MAX_HEADER = 1 << 20, ALIGNMENT = 64 };

typedef struct header {
    const lmul_element_type *type;
    bool big_endian;
    bool has_order, fortran_order;
    bool has_shape;
    lmul_shape shape;
} header;

/* Each parse_ function returns NULL, or what is wrong at `*at`. */

static bool take(const char **at, const char *token) {
    *at += strspn(*at, " \t\r\n");
    const bool found = strncmp(*at, token, strlen(token)) == 0;
    if (found)
        *at += strlen(token);
    return found;
}

static bool take_string(const char **at, char *out, size_t room) {
    if (!take(at, "'") && !take(at, "\""))
        return false;
    const char *end = strchr(*at, (*at)[-1]);
    if (end == NULL || (size_t)(end - *at) >= room)
        return false;
    memcpy(out, *at, (size_t)(end - *at));
    out[end - *at] = '\0';
    *at = end + 1;
    return true;
}

static const char *why_unsupported(const char *type) {
    if (type[0] == 'O')
        return "the array holds pickled Python objects; save it after .astype('float32')";
    if (type[0] == 'V' || strcmp(type, "f1") == 0)
        return "the elements are raw bytes, as NumPy saves bfloat16 and fp8; save the array as "
               "safetensors, or after .astype('float32')";
    if (type[0] == 'c')
        return "the elements are complex; save the real and imaginary parts apart";
    if (type[0] == 'f')
        return "the elements are long doubles; save the array after .astype('float64')";
    return "the elements are not floats, integers or booleans";
}

static const char *parse_type(const char **at, header *found) {
    char text[32];
    if (take(at, "["))
        return "the array is structured; save one of its fields";
    if (!take_string(at, text, sizeof text) || text[0] == '\0')
        return "the header is damaged: expected an element type";
    const char *name = strchr("<>|=", text[0]) != NULL ? text + 1 : text;
    found->big_endian = text[0] == '>' || (text[0] != '<' && lmul_host_is_big_endian());
    found->type = lmul_element_type_named(name, true);
    return found->type != NULL ? NULL : why_unsupported(name);
}

static const char *parse_order(const char **at, header *found) {
    found->fortran_order = take(at, "True");
    found->has_order = found->fortran_order || take(at, "False");
    return found->has_order ? NULL : "the header is damaged: expected True or False";
}

static const char *parse_shape(const char **at, header *found) {
    static const char *const DAMAGED = "the header is damaged: expected a shape such as (4, 8)";
    found->has_shape = true;
    found->shape.rank = 0;
    if (!take(at, "("))
        return DAMAGED;
    while (!take(at, ")")) {
        if (!isdigit((unsigned char)**at))
            return DAMAGED;
        char *end = NULL;
        const char *problem = lmul_shape_append(&found->shape, strtoull(*at, &end, 10));
        if (problem != NULL)
            return problem;
        *at = end;
        (void)take(at, "L"); /* Python 2 wrote 4L */
        if (!take(at, ",") && **at != ')')
            return DAMAGED;
    }
    return NULL;
}

static const char *parse_header(const char **at, header *found) {
    if (!take(at, "{"))
        return "the header is damaged: expected {";
    while (!take(at, "}")) {
        char key[32];
        if (!take_string(at, key, sizeof key) || !take(at, ":"))
            return "the header is damaged: expected a key";
        const char *problem = "the header is damaged: unknown key";
        if (strcmp(key, "descr") == 0)
            problem = parse_type(at, found);
        else if (strcmp(key, "fortran_order") == 0)
            problem = parse_order(at, found);
        else if (strcmp(key, "shape") == 0)
            problem = parse_shape(at, found);
        if (problem != NULL)
            return problem;
        (void)take(at, ",");
    }
    if (found->type == NULL || !found->has_order || !found->has_shape)
        return "the header is damaged: it lacks descr, fortran_order or shape";
    return NULL;
}

static bool read_header(const lmul_source *source, header *found, size_t *end, lmul_error *error) {
    unsigned char start[LENGTH_OFFSET + 4];
    if (!lmul_source_read(source, 0, sizeof start, "the header", start, error))
        return false;
    if (memcmp(start, LMUL_NPY_MAGIC, MAGIC_SIZE) != 0)
        return FAIL(error, "%s: byte 0: not a .npy file: NumPy's signature is missing",
                    source->path);
    const int version = start[MAGIC_SIZE];
    if (version < 1 || version > 3)
        return FAIL(error, "%s: byte 6: .npy version %d; versions 1 to 3 are known", source->path,
                    version);
    const size_t offset = LENGTH_OFFSET + (version == 1 ? 2 : 4);
    const size_t length = (size_t)lmul_little_endian(start + LENGTH_OFFSET, offset - LENGTH_OFFSET);
    if (length > MAX_HEADER)
        return FAIL(error, "%s: byte 8: a header of %zu bytes is above the limit of %d",
                    source->path, length, MAX_HEADER);
    char *text = NULL;
    const bool loaded = lmul_source_load(source, offset, length, "the header", &text, error);
    const char *at = text;
    const char *problem = loaded ? parse_header(&at, found) : NULL;
    if (problem != NULL)
        lmul_error_set(error, "%s: byte %zu: %s", source->path, offset + (size_t)(at - text),
                       problem);
    free(text);
    *end = offset + length;
    return loaded && problem == NULL;
}

static bool to_row_major(const char *path, lmul_data *data, lmul_error *error) {
    lmul_data stored = *data;
    const bool ok = lmul_elements_allocate(path, stored.type, data, error);
    const lmul_shape *shape = &stored.shape;
    const size_t size = lmul_element_size(&stored);
    const size_t count = ok ? lmul_shape_count(shape) : 0;
    size_t strides[LMUL_MAX_RANK];
    size_t position[LMUL_MAX_RANK] = {0};
    for (size_t axis = 0; axis < shape->rank; axis++)
        strides[axis] = axis == 0 ? 1 : strides[axis - 1] * shape->dims[axis - 1];
    for (size_t to = 0, from = 0; to < count; to++) {
        memcpy((char *)data->elements + to * size, (char *)stored.elements + from * size, size);
        for (size_t axis = shape->rank; axis-- > 0;) {
            from += strides[axis];
            if (++position[axis] < shape->dims[axis])
                break;
            from -= strides[axis] * position[axis];
            position[axis] = 0;
        }
    }
    lmul_data_free(&stored);
    return ok;
}

bool lmul_npy_read(const lmul_source *source, lmul_data *data, lmul_error *error) {
    header found = {0};
    size_t offset = 0;
    if (!read_header(source, &found, &offset, error))
        return false;
    const size_t bytes = lmul_shape_count(&found.shape) * (found.type->bits / 8);
    if (!lmul_source_holds(source, offset, bytes, "the array", error))
        return false;
    if (source->size > offset + bytes)
        return FAIL(error,
                    "%s: byte %zu: the array ends here, but the file goes on; it is damaged or "
                    "holds several arrays",
                    source->path, offset + bytes);
    data->shape = found.shape;
    (void)snprintf(data->stored_as, sizeof data->stored_as, "npy, %s%s%s", found.type->name,
                   found.big_endian ? ", big-endian" : "",
                   found.fortran_order ? ", Fortran order" : "");
    return lmul_elements_read(source, offset, found.type, found.big_endian, data, error) &&
           (!found.fortran_order || to_row_major(source->path, data, error));
}

void lmul_npy_write(FILE *out, const float *values, const lmul_shape *shape) {
    char text[64 + sizeof(lmul_shape_text)];
    const size_t used = (size_t)snprintf(
        text, sizeof text, "{'descr': '<f4', 'fortran_order': False, 'shape': %s, }",
        lmul_shape_join(shape, "(", ", ", shape->rank == 1 ? ",)" : ")").text);
    const size_t offset = LENGTH_OFFSET + 2;
    const size_t length = (offset + used + ALIGNMENT) / ALIGNMENT * ALIGNMENT - offset;
    (void)fputs(LMUL_NPY_MAGIC, out);
    lmul_put_little_endian(out, 1, 2);
    lmul_put_little_endian(out, length, 2);
    (void)fprintf(out, "%-*s\n", (int)length - 1, text);
    lmul_elements_write(out, values, lmul_shape_count(shape));
}
