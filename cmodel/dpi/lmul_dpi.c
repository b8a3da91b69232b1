/* SPDX-License-Identifier: Apache-2.0
 *
 * The C side of lmul_dpi.sv. It is valid C++ too, since Verilator compiles it as such.
 */
#include <lmul.h>
#include <stdlib.h>
#include <string.h>
#include <svdpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Statuses of this file alone; the library's are positive. */
enum { SHORT_ARRAY = -1, NEGATIVE_SIZE = -2, WIDE_CODE = -3, MIXED_SCALES = -4 };
enum { SCALE_SHIFT = 8 };

typedef struct shape {
    int batch, rows, cols;
} shape;

typedef lmul_status product_function(const lmul_config *, uint64_t, uint64_t, uint64_t *);

static size_t count_of(shape size) {
    return (size_t)size.batch * (size_t)size.rows * (size_t)size.cols;
}

/* A simulator need not lay an open array out as C does, so go element by element. */
static void *element(svOpenArrayHandle array, size_t index) {
    return svGetArrElemPtr1(array, svLow(array, 1) + (int)index);
}

static bool fits(lmul_format format, uint64_t code) {
    return code >> (format.exp_bits + format.man_bits) <= 1;
}

/* Gives zeroed memory for as many elements as `size` names, if `array` has that many, and for an
 * lmul_packed. */
static int allocate(svOpenArrayHandle array, shape size, size_t element_size, void **memory) {
    if (size.batch < 0 || size.rows < 0 || size.cols < 0)
        return NEGATIVE_SIZE;
    if ((double)size.batch * size.rows * size.cols > svSize(array, 1))
        return SHORT_ARRAY;
    *memory = calloc(count_of(size) + sizeof(lmul_packed), element_size);
    return *memory ? LMUL_OK : LMUL_ERROR_MEMORY;
}

static size_t blocks_in(size_t cols) {
    return (cols + LMUL_BLOCK - 1) / LMUL_BLOCK;
}

/* Where element `index` of a packed tensor's codes lies in the caller's array. */
static size_t place_of(const lmul_packed *packed, size_t index, bool transposed) {
    return transposed ? index % packed->cols * packed->rows + index / packed->cols : index;
}

static uint8_t *scale_of(const lmul_packed *packed, size_t index) {
    size_t row = index / packed->cols, col = index % packed->cols;
    return (uint8_t *)packed->scales + row * blocks_in(packed->cols) + col / LMUL_BLOCK;
}

/* Lays out a packed tensor in `*memory`: the struct, and then its bytes. */
static int allocate_packed(const lmul_config *config, svOpenArrayHandle array, shape size,
                           bool transposed, void **memory) {
    int status = allocate(array, size, 2, memory);
    if (status)
        return status;
    lmul_packed *packed = (lmul_packed *)*memory;
    packed->codes = (const uint8_t *)(packed + 1);
    packed->scales = packed->codes + count_of(size);
    packed->batch = (size_t)size.batch;
    packed->rows = (size_t)(transposed ? size.cols : size.rows);
    packed->cols = (size_t)(transposed ? size.rows : size.cols);
    packed->packing = config->packing;
    return LMUL_OK;
}

static int load_blocks(const lmul_config *config, svOpenArrayHandle operands, shape size,
                       bool transposed, void **memory, lmul_tensor *tensor) {
    int status = allocate_packed(config, operands, size, transposed, memory);
    const lmul_packed *packed = (const lmul_packed *)*memory;
    for (size_t i = 0; !status && i < count_of(size); i++) {
        uint32_t operand = *(const uint32_t *)element(operands, place_of(packed, i, transposed));
        uint32_t scale = operand >> SCALE_SHIFT;
        if (scale > UINT8_MAX)
            return WIDE_CODE;
        if (i % packed->cols % LMUL_BLOCK != 0 && scale != *scale_of(packed, i))
            return MIXED_SCALES;
        ((uint8_t *)packed->codes)[i] = (uint8_t)operand;
        *scale_of(packed, i) = (uint8_t)scale;
    }
    *tensor = lmul_tensor_packed(packed);
    *tensor = transposed ? lmul_tensor_transposed(*tensor) : *tensor;
    return status;
}

/* Reads `codes` into `*memory`, which the caller frees, and points `tensor` at it. */
static int load(const lmul_config *config, svOpenArrayHandle codes, shape size, bool sums_rows,
                void **memory, lmul_tensor *tensor) {
    if (config->packing != LMUL_PACKING_NONE)
        return load_blocks(config, codes, size, sums_rows, memory, tensor);
    const lmul_format format = config->input;
    int status = allocate(codes, size, sizeof(double), memory);
    for (size_t i = 0; !status && i < count_of(size); i++) {
        uint32_t code = *(const uint32_t *)element(codes, i);
        if (!fits(format, code))
            return WIDE_CODE;
        status = lmul_decode(format, code, (double *)*memory + i);
    }
    *tensor = lmul_tensor_contiguous(*memory, LMUL_TYPE_F64, (size_t)size.batch, (size_t)size.rows,
                                     (size_t)size.cols);
    return status;
}

static void store(const void *results, shape size, svOpenArrayHandle array) {
    for (size_t i = 0; i < count_of(size); i++)
        memcpy(element(array, i), (const float *)results + i, sizeof(float));
}

static int product(product_function *multiply, const char *config_name, uint64_t a, uint64_t b,
                   unsigned long long *y) {
    lmul_config config;
    uint64_t result = 0;
    int status = lmul_config_from_name(config_name, &config);
    if (!status && config.packing == LMUL_PACKING_NONE && !fits(config.input, a | b))
        status = WIDE_CODE;
    if (!status)
        status = multiply(&config, a, b, &result);
    *y = result;
    return status;
}

const char *lmul_dpi_status_text(int status) {
    switch (status) {
    case SHORT_ARRAY:
        return "an array is shorter than the job's sizes need";
    case NEGATIVE_SIZE:
        return "a size or the window is negative";
    case WIDE_CODE:
        return "a code has bits set above the input format's width";
    case MIXED_SCALES:
        return "the operands of one block have different scale bytes";
    default:
        return lmul_status_text((lmul_status)status);
    }
}

int lmul_dpi_encode(const char *config_name, double value, unsigned long long *code) {
    lmul_config config;
    uint64_t result = 0;
    int status = lmul_config_from_name(config_name, &config);
    if (!status && config.packing != LMUL_PACKING_NONE) {
        uint8_t byte = 0, scale = 0;
        lmul_tensor one = lmul_tensor_contiguous(&value, LMUL_TYPE_F64, 1, 1, 1);
        status = lmul_pack_tensor(&config, &one, &byte, &scale, NULL, NULL);
        result = (uint64_t)scale << SCALE_SHIFT | byte;
    } else if (!status) {
        status = lmul_encode(config.input, config.rounding, value, &result);
    }
    *code = result;
    return status;
}

static int decode_operand(const lmul_config *config, uint64_t operand, double *value) {
    if (operand >> SCALE_SHIFT > UINT8_MAX)
        return WIDE_CODE;
    const uint8_t code = (uint8_t)operand, scale = (uint8_t)(operand >> SCALE_SHIFT);
    const lmul_packed one = {&code, &scale, 1, 1, 1, config->packing, {0}};
    float nearest = 0;
    int status = lmul_packed_values(&one, &nearest, NULL);
    *value = nearest;
    return status;
}

int lmul_dpi_decode(const char *config_name, unsigned long long code, double *value) {
    lmul_config config;
    int status = lmul_config_from_name(config_name, &config);
    *value = 0;
    if (!status && config.packing != LMUL_PACKING_NONE)
        return decode_operand(&config, code, value);
    if (!status && !fits(config.input, code))
        status = WIDE_CODE;
    if (!status)
        status = lmul_decode(config.input, code, value);
    return status;
}

int lmul_dpi_pack(const char *config_name, int rows, int cols, svOpenArrayHandle values,
                  svOpenArrayHandle operands, svBit down_columns) {
    const shape size = {1, rows, cols};
    void *words = NULL, *memory = NULL;
    lmul_config config;

    int status = lmul_config_from_name(config_name, &config);
    if (!status)
        status = allocate(values, size, sizeof(float), &words);
    if (!status)
        status = allocate_packed(&config, operands, size, down_columns, &memory);
    const lmul_packed *packed = (const lmul_packed *)memory;
    if (!status) {
        for (size_t i = 0; i < count_of(size); i++)
            memcpy((float *)words + i, element(values, place_of(packed, i, down_columns)),
                   sizeof(float));
        lmul_tensor x = lmul_tensor_contiguous(words, LMUL_TYPE_F32, 1, packed->rows, packed->cols);
        status = lmul_pack_tensor(&config, &x, (uint8_t *)packed->codes, (uint8_t *)packed->scales,
                                  NULL, NULL);
    }
    for (size_t i = 0; !status && i < count_of(size); i++)
        *(uint32_t *)element(operands, place_of(packed, i, down_columns)) =
            (uint32_t)*scale_of(packed, i) << SCALE_SHIFT | packed->codes[i];
    free(words);
    free(memory);
    return status;
}

int lmul_dpi_core(const char *config_name, unsigned long long a, unsigned long long b,
                  unsigned long long *y) {
    return product(lmul_core, config_name, a, b, y);
}

int lmul_dpi_unit(const char *config_name, unsigned long long a, unsigned long long b,
                  unsigned long long *y) {
    return product(lmul_unit, config_name, a, b, y);
}

int lmul_dpi_matmul(const char *config_name, int m, int k, int n, svOpenArrayHandle a,
                    svOpenArrayHandle b, svOpenArrayHandle c, int result_exp) {
    const shape a_size = {1, m, k}, b_size = {1, k, n}, c_size = {1, m, n};
    void *a_values = NULL, *b_values = NULL, *results = NULL;
    lmul_config config;
    lmul_tensor left, right;

    int status = lmul_config_from_name(config_name, &config);
    if (!status)
        status = load(&config, a, a_size, false, &a_values, &left);
    if (!status)
        status = load(&config, b, b_size, true, &b_values, &right);
    if (!status)
        status = allocate(c, c_size, sizeof(float), &results);
    if (!status)
        status = lmul_matmul(&config, &left, &right, result_exp, (float *)results, NULL);
    if (!status)
        store(results, c_size, c);
    free(a_values);
    free(b_values);
    free(results);
    return status;
}

int lmul_dpi_attention(const char *config_name, int heads, int kv_heads, int queries, int keys,
                       int head_dim, svOpenArrayHandle q, svOpenArrayHandle k, svOpenArrayHandle v,
                       svOpenArrayHandle padding, svOpenArrayHandle out, svBit causal, int window,
                       svBit has_scale, double scale, int result_exp) {
    const shape q_size = {heads, queries, head_dim}, kv_size = {kv_heads, keys, head_dim};
    const shape padding_size = {1, 1, keys};
    void *q_values = NULL, *k_values = NULL, *v_values = NULL, *hidden = NULL, *results = NULL;
    lmul_config config;
    lmul_attention_job job;
    memset(&job, 0, sizeof job);

    int status = lmul_config_from_name(config_name, &config);
    if (!status && window < 0)
        status = NEGATIVE_SIZE;
    if (!status)
        status = load(&config, q, q_size, false, &q_values, &job.q);
    if (!status)
        status = load(&config, k, kv_size, false, &k_values, &job.k);
    if (!status)
        status = load(&config, v, kv_size, false, &v_values, &job.v);
    if (!status)
        status = allocate(padding, padding_size, 1, &hidden);
    if (!status)
        status = allocate(out, q_size, sizeof(float), &results);
    if (!status) {
        for (size_t i = 0; i < count_of(padding_size); i++)
            ((uint8_t *)hidden)[i] = *(const uint8_t *)element(padding, i);
        job.padding = (const uint8_t *)hidden;
        job.causal = causal;
        job.window = (size_t)window;
        job.has_scale = has_scale;
        job.scale = scale;
        job.result_exp = result_exp;
        status = lmul_attention(&config, &job, (float *)results, NULL);
    }
    if (!status)
        store(results, q_size, out);
    free(q_values);
    free(k_values);
    free(v_values);
    free(hidden);
    free(results);
    return status;
}

#ifdef __cplusplus
}
#endif
