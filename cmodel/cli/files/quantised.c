/* SPDX-License-Identifier: Apache-2.0 */
#include "quantised.h"

#include <math.h>
#include <string.h>

#include "error.h"
#include "safetensors.h"
#include "scale_grid.h"
#include "shape.h"

#define FP8 " F8_E4M3 F8_E5M2 "
#define FLOAT " F32 F16 BF16 F64 "
#define E8M0 " U8 F8_E8M0 "
enum { E8M0_BIAS = 127, E8M0_NAN = 255, INT8_TOP = 127 };

/* What a scheme's second companion does. */
typedef enum role { NO_SECOND, ZERO_POINT, MULTIPLIES, DIVIDES, IS_ROW_MAJOR } role;

typedef struct scheme {
    const char *code_types, *ending; /* of the codes' name, after its stem; NULL for any */
    const char *scale, *scale_types;
    size_t fp4_block; /* if not 0, a byte is two e2m1 codes, the low one first */
    role role;
    const char *second;
} scheme;

static const scheme SCHEMES[] = {
    /* compressed-tensors, FBGEMM and Model Optimizer; DeepSeek's scale_inv multiplies too */
    {FP8, NULL, "*_scale", FLOAT E8M0, 0, ZERO_POINT, "*_zero_point"},
    {FP8, NULL, "*_scale_inv", FLOAT E8M0, 0, NO_SECOND, NULL},
    {FP8, "weight", "@qscale_weight", FLOAT, 0, NO_SECOND, NULL}, /* Mistral */
    {" I8 ", NULL, "*_scale", FLOAT, 0, ZERO_POINT, "*_zero_point"},
    {FP8 " I8 ", "_data", "@_scale", FLOAT, 0, NO_SECOND, NULL},           /* Quanto */
    {" I8 ", "weight", "@SCB", FLOAT, 0, IS_ROW_MAJOR, "@weight_format"},  /* bitsandbytes */
    {" U8 ", "blocks", "@scales", E8M0, 32, NO_SECOND, NULL},              /* gpt-oss */
    {" U8 ", "weight_packed", "@weight_scale", E8M0, 32, NO_SECOND, NULL}, /* MXFP4 */
    {" U8 ", "weight", "@weight_scale", E8M0, 32, NO_SECOND, NULL},        /* MXFP4 */
    {" U8 ", "weight", "@weight_scale", " F8_E4M3 ", 16, MULTIPLIES, "@weight_scale_2"}, /* NVFP4 */
    {" U8 ", "weight_packed", "@weight_scale", " F8_E4M3 ", 16, DIVIDES, "@weight_global_scale"},
};

typedef struct companion_data {
    const lmul_companion *from; /* NULL if there is none */
    const char *dtype;
    lmul_data data;
} companion_data;

typedef struct decoding {
    const scheme *scheme;
    companion_data scale, second;
    lmul_scale_grid grid;
} decoding;

static bool is_among(const char *dtype, const char *types) {
    char word[32];
    (void)snprintf(word, sizeof word, " %s ", dtype);
    return strstr(types, word) != NULL;
}

static bool is_named_as_codes(const char *name) {
    return lmul_ends_with(name, "qweight") || lmul_ends_with(name, "weight_packed") ||
           lmul_ends_with(name, ".W_q");
}

bool lmul_may_be_codes(const lmul_entry *entry) {
    return is_among(entry->dtype, FP8 " I8 U8 I16 U16 I32 U32 ") || is_named_as_codes(entry->name);
}

/* bitsandbytes may store its 4-bit codes as the bits of floats. Other libraries leave a scale
 * beside weights that are dequantised already. */
static bool holds_values(const lmul_entry *entry, const lmul_companions *all, lmul_data *data) {
    if (lmul_may_be_codes(entry) || lmul_companion_named(all, "*.absmax") != NULL)
        return false;
    const lmul_companion *scale = lmul_companion_named(all, "*_scale");
    scale = scale != NULL ? scale : lmul_companion_named(all, "*_scale_inv");
    if (scale != NULL)
        lmul_data_add_warning(data, "read as stored, without the scale '%s' beside it",
                              lmul_shown(scale->name).text);
    return true;
}

static bool read_companion(const lmul_source *own, companion_data *companion, lmul_error *error) {
    const lmul_companion *from = companion->from;
    if (from == NULL)
        return true;
    lmul_source other = {.descriptor = -1};
    const lmul_source *source = strcmp(from->path, own->path) == 0 ? own : &other;
    lmul_catalogue file = {0};
    const lmul_entry *entry = (source == own || lmul_source_open(from->path, &other, error)) &&
                                      lmul_catalogue_read(source, false, &file, error)
                                  ? lmul_catalogue_pick(&file, from->path, from->name, NULL, error)
                                  : NULL;
    lmul_entry bytes = entry != NULL ? *entry : (lmul_entry){.dtype = ""};
    companion->dtype = bytes.dtype;
    if (is_among(bytes.dtype, E8M0))
        bytes.type = lmul_element_type_named("U8", false);
    const bool ok =
        entry != NULL && lmul_safetensors_read(source, &file, &bytes, &companion->data, error);
    if (!ok)
        lmul_error_append(error, " (for the companion '%s')", lmul_shown(from->name).text);
    lmul_catalogue_free(&file);
    lmul_source_close(&other);
    return ok;
}

static bool names_match(const scheme *each, const lmul_entry *entry, const lmul_companions *all,
                        decoding *plan) {
    plan->scheme = each;
    plan->scale.from = lmul_companion_named(all, each->scale);
    plan->second.from = each->second == NULL ? NULL : lmul_companion_named(all, each->second);
    const bool needs_second = each->role == MULTIPLIES || each->role == DIVIDES;
    return is_among(entry->dtype, each->code_types) &&
           (each->ending == NULL || strcmp(entry->name + all->stem_length, each->ending) == 0) &&
           plan->scale.from != NULL && (plan->second.from != NULL || !needs_second) &&
           all->count == (plan->second.from != NULL ? 2U : 1U);
}

static bool second_fits(const decoding *plan, const lmul_entry *entry) {
    const lmul_data *second = &plan->second.data;
    if (plan->second.from == NULL)
        return true;
    if (plan->scheme->role == ZERO_POINT)
        return lmul_shape_equal(&second->shape, &plan->scale.data.shape) &&
               strcmp(plan->second.dtype, entry->dtype) == 0;
    return lmul_shape_count(&second->shape) == 1 &&
           (plan->scheme->role == IS_ROW_MAJOR ? lmul_data_value(second, 0) == 0
                                               : is_among(plan->second.dtype, FLOAT));
}

/* gpt-oss gives each block's 16 bytes an axis of their own. */
static bool find_fp4_shape(const decoding *plan, const lmul_shape *codes, lmul_shape *shape) {
    const lmul_shape *scales = &plan->scale.data.shape;
    const size_t block = plan->scheme->fp4_block, blocks = lmul_shape_from_end(scales, 0);
    const bool own_axis = strcmp(plan->scheme->ending, "blocks") == 0;
    const lmul_shape rows = lmul_shape_leading(codes, own_axis ? 2 : 1);
    *shape = lmul_shape_leading(scales, 1);
    return scales->rank > 0 && codes->rank == scales->rank + own_axis &&
           lmul_shape_equal(&rows, shape) &&
           (own_axis ? lmul_shape_from_end(codes, 1) == blocks &&
                           lmul_shape_from_end(codes, 0) == block / 2
                     : lmul_shape_from_end(codes, 0) == blocks * block / 2) &&
           lmul_shape_append(shape, blocks * block) == NULL;
}

/* Returns NULL, or what stands in the way. */
static const char *fit(const char *path, const lmul_entry *entry, decoding *plan) {
    const lmul_shape *scales = &plan->scale.data.shape;
    lmul_shape shape = entry->shape;
    if (!is_among(plan->scale.dtype, plan->scheme->scale_types) || !second_fits(plan, entry))
        return "lmul does not know this scheme";
    if (plan->scheme->fp4_block != 0 && !find_fp4_shape(plan, &entry->shape, &shape))
        return "their shapes are not those of MXFP4 or NVFP4";
    if (plan->scheme->fp4_block == 0)
        return lmul_fit_scale_grid(path, &shape, scales, strstr(entry->name, "weight") != NULL,
                                   &plan->grid);
    plan->grid.values = shape;
    for (size_t i = 0; i < shape.rank; i++) {
        plan->grid.scales[i] = scales->dims[i];
        plan->grid.shared[i] = i + 1 == shape.rank ? plan->scheme->fp4_block : 1;
    }
    return NULL;
}

static double scale_at(const decoding *plan, size_t index) {
    double scale = lmul_data_value(&plan->scale.data, index);
    if (plan->scale.data.narrow != NULL)
        scale = scale == E8M0_NAN ? NAN : ldexp(1, (int)scale - E8M0_BIAS);
    switch (plan->scheme->role) {
    case MULTIPLIES:
        return scale * lmul_data_value(&plan->second.data, 0);
    case DIVIDES:
        return scale / lmul_data_value(&plan->second.data, 0);
    case IS_ROW_MAJOR: /* SCB is the row's largest magnitude */
        return scale / INT8_TOP;
    default:
        return scale;
    }
}

static void list_code_values(const decoding *plan, const lmul_data *codes, double values[256]) {
    uint8_t byte = 0;
    const lmul_data one = {.elements = &byte, .type = codes->type, .narrow = codes->narrow};
    for (unsigned code = 0; code < 256; code++) {
        byte = (uint8_t)code;
        values[code] = lmul_data_value(&one, 0);
        if (plan->scheme->fp4_block != 0)
            (void)lmul_decode((lmul_format){2, 1}, code & 0xf, &values[code]);
    }
}

static void scale_codes(const decoding *plan, const lmul_data *codes, float *out) {
    const lmul_scale_grid *grid = &plan->grid;
    const size_t last = grid->values.rank - 1, cols = grid->values.dims[last];
    const bool has_zero = plan->scheme->role == ZERO_POINT && plan->second.from != NULL;
    const bool halves = plan->scheme->fp4_block != 0;
    const uint8_t *bytes = codes->elements;
    double values[256];
    list_code_values(plan, codes, values);
    for (size_t at = 0, count = lmul_shape_count(&grid->values); at < count;) {
        size_t index = lmul_first_scale(grid, at / cols);
        for (const size_t row_end = at + cols; at < row_end; index++) {
            const double scale = scale_at(plan, index);
            const double zero = has_zero ? lmul_data_value(&plan->second.data, index) : 0;
            for (const size_t end = lmul_smaller(row_end, at + grid->shared[last]); at < end; at++)
                out[at] =
                    (float)((values[halves ? bytes[at / 2] >> at % 2 * 4 : bytes[at]] - zero) *
                            scale);
        }
    }
}

static bool apply(const char *path, const lmul_entry *entry, const decoding *plan, lmul_data *data,
                  lmul_error *error) {
    lmul_data codes = *data;
    data->narrow = NULL;
    if (plan->scheme->fp4_block != 0)
        data->shape = plan->grid.values;
    const bool ok = lmul_elements_allocate(path, LMUL_TYPE_F32, data, error);
    if (ok)
        scale_codes(plan, &codes, data->elements);
    lmul_data_free(&codes);
    (void)snprintf(data->stored_as, sizeof data->stored_as,
                   "safetensors, %s, tensor '%s', scaled by '%s'",
                   plan->scheme->fp4_block != 0 ? "e2m1" : entry->type->name,
                   lmul_shown(entry->name).text, lmul_shown(plan->scale.from->name).text);
    return ok;
}

static bool refuse(const char *path, const lmul_companions *all, const char *problem,
                   lmul_error *error) {
    lmul_error_set(error, "%s: tensor '%s' is quantised, with the companion%s", path,
                   lmul_shown(all->name).text, lmul_plural(all->count));
    for (size_t i = 0; i < all->count; i++)
        lmul_error_append(error, " '%s',", lmul_shown(all->at[i].name).text);
    lmul_error_append(error,
                      " but %s; dequantise it with the library that wrote it" LMUL_RAW_ADVICE,
                      problem, path, all->name);
    return false;
}

static bool check_none_is_lost(const char *path, const lmul_entry *entry,
                               const lmul_companions *all, lmul_data *data, lmul_error *error) {
    const lmul_excerpt name = lmul_shown(entry->name);
    const bool is_scale = lmul_ends_with(entry->name, "scale") ||
                          lmul_ends_with(entry->name, "scales") ||
                          lmul_ends_with(entry->name, "scale_inv");
    if (is_scale && data->narrow != NULL)
        lmul_data_add_warning(data, "'%s' is read as integers, and may be the codes of scales",
                              name.text);
    if (!is_scale && all->unseen[0] != '\0' && entry->shape.rank >= 2)
        return FAIL(error,
                    "%s: tensor '%s' may have a scale in the shard %s, which cannot be "
                    "read" LMUL_RAW_ADVICE,
                    path, name.text, all->unseen, path, entry->name);
    return !is_named_as_codes(entry->name) ||
           FAIL(error, "%s: tensor '%s' is quantised, and its scales are missing" LMUL_RAW_ADVICE,
                path, name.text, path, entry->name);
}

bool lmul_dequantise(const lmul_source *source, const lmul_entry *entry,
                     const lmul_companions *companions, lmul_data *data, lmul_error *error) {
    if (holds_values(entry, companions, data))
        return true;
    if (companions->count == 0)
        return check_none_is_lost(source->path, entry, companions, data, error);
    decoding plan = {0};
    size_t i = 0;
    while (i < COUNT_OF(SCHEMES) && !names_match(&SCHEMES[i], entry, companions, &plan))
        i++;
    if (i == COUNT_OF(SCHEMES))
        return refuse(source->path, companions, "lmul does not know this scheme", error);
    bool ok =
        read_companion(source, &plan.scale, error) && read_companion(source, &plan.second, error);
    const char *problem = ok ? fit(source->path, entry, &plan) : NULL;
    ok = ok && (problem == NULL ? apply(source->path, entry, &plan, data, error)
                                : refuse(source->path, companions, problem, error));
    lmul_data_free(&plan.scale.data);
    lmul_data_free(&plan.second.data);
    return ok;
}
