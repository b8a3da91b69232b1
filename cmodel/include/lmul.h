/* SPDX-License-Identifier: Apache-2.0
 *
 * The golden model of the lmul hardware. docs/arithmetic.md defines every bit.
 *
 * The library keeps no global state, so any thread may call any function. Functions never print or
 * exit. One that can fail returns a status, and on failure leaves its outputs untouched.
 * Zero a struct before filling it: `reserved` fields must be 0.
 */
#ifndef LMUL_H
#define LMUL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LMUL_VERSION "0.3.0"

#if defined(__GNUC__)
#define LMUL_API __attribute__((visibility("default")))
#else
#define LMUL_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---- */

typedef enum lmul_status {
    LMUL_OK = 0,
    LMUL_ERROR_ARGUMENT = 1,
    LMUL_ERROR_MEMORY = 2,
    LMUL_ERROR_UNKNOWN_CONFIG = 3,
    LMUL_ERROR_UNKNOWN_FORMAT = 4,
    LMUL_ERROR_CONFIG = 5, /* lmul_config_problem() states the rule */
    LMUL_ERROR_SHAPE = 6,
    LMUL_ERROR_BATCH = 7,
    LMUL_ERROR_HEADS = 8,
    LMUL_ERROR_HEAD_DIM = 9,
    LMUL_ERROR_TOO_LARGE = 10,
    LMUL_ERROR_NOT_FINITE = 11,
    LMUL_ERROR_SCALE = 12,
    LMUL_ERROR_ISA = 13,
    LMUL_ERROR_GEOMETRY = 14,
    LMUL_ERROR_NOT_IN_HARDWARE = 15,
    LMUL_ERROR_STREAM = 16,
    LMUL_ERROR_PACKED = 17,
    LMUL_ERROR_GGML_TYPE = 18,
    LMUL_ERROR_IMPORTANCE = 19,
    LMUL_ERROR_SPLIT = 20
} lmul_status;

LMUL_API const char *lmul_status_text(lmul_status status);
LMUL_API const char *lmul_version(void);

/* ---- Formats and casts ---- */

/* The widths say everything: e4m3 is OCP's (no infinity), e3m2, e2m3 and e2m1 have neither
 * infinity nor NaN, and all others follow IEEE 754. Scalar functions take 2 to 15 exponent bits and
 * 1 to 52 mantissa bits, in at most 64 bits. Tensor functions take up to 8 and 23. */
typedef struct lmul_format {
    int exp_bits;
    int man_bits;
} lmul_format;

typedef enum lmul_rounding { LMUL_ROUND_NEAREST_EVEN = 0, LMUL_ROUND_TRUNCATE = 1 } lmul_rounding;

/* "fp32", "fp16", "bf16", "fp12", or "eXmY" such as "e4m3". */
LMUL_API lmul_status lmul_format_from_name(const char *name, lmul_format *format);
LMUL_API lmul_status lmul_encode(lmul_format format, lmul_rounding rounding, double value,
                                 uint64_t *code);
LMUL_API lmul_status lmul_decode(lmul_format format, uint64_t code, double *value);

typedef enum lmul_type {
    LMUL_TYPE_F32 = 0,
    LMUL_TYPE_F64 = 1,
    LMUL_TYPE_F16 = 2,
    LMUL_TYPE_BF16 = 3,
    LMUL_TYPE_E4M3 = 4,
    LMUL_TYPE_E5M2 = 5,
    LMUL_TYPE_I64 = 6,
    LMUL_TYPE_U64 = 7,
    LMUL_TYPE_PACKED = 16, /* only from lmul_tensor_packed() */
    LMUL_TYPE_BLOCKS = 17  /* only from lmul_tensor_blocks() */
} lmul_type;

/* Bytes in one element, or 0 for an unknown or packed type. */
LMUL_API size_t lmul_type_size(lmul_type type);

/* A view of `batch` matrices. Strides count elements, and may be zero or negative. */
typedef struct lmul_tensor {
    const void *data;
    lmul_type type;
    size_t batch, rows, cols;
    ptrdiff_t batch_stride, row_stride, col_stride;
} lmul_tensor;

LMUL_API lmul_tensor lmul_tensor_contiguous(const void *data, lmul_type type, size_t batch,
                                            size_t rows, size_t cols);
LMUL_API lmul_tensor lmul_tensor_transposed(lmul_tensor tensor);

/* ---- Packed tensors ----
 * Each row is cut into blocks of LMUL_BLOCK values, the last of which may be short. A value is a
 * code of at most 8 bits, times its block's scale: a power of two, in E8M0. */

#define LMUL_BLOCK 32

typedef enum lmul_packing {
    LMUL_PACKING_NONE = 0,
    LMUL_PACKING_LOG8 = 1,
    LMUL_PACKING_MXFP8 = 2, /* this and those below are baselines */
    LMUL_PACKING_MXFP6 = 3,
    LMUL_PACKING_MXINT8 = 4,
    LMUL_PACKING_INT7 = 5,
    LMUL_PACKING_INT6 = 6,
    LMUL_PACKING_E3M4 = 7
} lmul_packing;

/* "log8", "mxfp8" and so on, or NULL for none or an unknown one. */
LMUL_API const char *lmul_packing_name(lmul_packing packing);

typedef struct lmul_packed {
    const uint8_t *codes;  /* [batch, rows, cols] */
    const uint8_t *scales; /* [batch, rows, ceil(cols / LMUL_BLOCK)] */
    size_t batch, rows, cols;
    lmul_packing packing;
    int reserved[5];
} lmul_packed;

/* An operand that gives the same bits as the values that were packed. It points to `packed`. You
 * may transpose it, or lower its batch or rows. Its blocks must run along the axis that a product
 * sums over, so a matmul's b is the transpose of a packed [N, K]. Attention takes each of q, k and
 * v packed along the head dimension. */
LMUL_API lmul_tensor lmul_tensor_packed(const lmul_packed *packed);

/* ---- Blocks, as the accelerator reads them ----
 * A row is its blocks side by side, each with its own scale. docs/q4.md has the 4-bit ones. */

typedef enum lmul_block_kind {
    LMUL_BLOCKS_LOG8 = 1, /* LMUL_BLOCK codes, then the scale */
    LMUL_BLOCKS_Q4 = 2    /* a header, then LMUL_BLOCK indices into the codebook */
} lmul_block_kind;

#define LMUL_LOG8_BYTES 33
#define LMUL_Q4_BYTES 19
#define LMUL_CODEBOOK_ENTRIES 16

/* Bytes in a row of `cols` values, or 0 for an unknown kind. */
LMUL_API size_t lmul_blocks_row_bytes(lmul_block_kind kind, size_t cols);

typedef struct lmul_blocks {
    const uint8_t *data;
    size_t batch, rows, cols;        /* what a last block holds past `cols` is ignored */
    size_t batch_stride, row_stride; /* in bytes */
    lmul_block_kind kind;
    int8_t codebook[LMUL_CODEBOOK_ENTRIES]; /* q4 only */
    int reserved[7];
} lmul_blocks;

/* An operand of log8 codes, read where they lie, for any use of lmul_tensor_packed(). It points to
 * `blocks`. lmul_cast() gives its values, and lmul_pack_tensor() its codes and scales. */
LMUL_API lmul_tensor lmul_tensor_blocks(const lmul_blocks *blocks);

/* ---- Configurations ---- */

typedef enum lmul_product {
    LMUL_PRODUCT_PAPER = 0,     /* the paper's integer add */
    LMUL_PRODUCT_CORRECTED = 1, /* an integer add of edge-corrected logarithms; fused sums only */
    LMUL_PRODUCT_EXACT = 2,     /* a true multiplier, for comparisons */
    LMUL_PRODUCT_CUT = 3        /* one without its lowest columns; 8-bit baselines only */
} lmul_product;

typedef enum lmul_sum {
    LMUL_SUM_SEQUENTIAL = 0, /* one product at a time into a floating-point accumulator */
    LMUL_SUM_FUSED = 1       /* `dot` block-scaled products at a time */
} lmul_sum;

/* How a block's scale follows from its largest value. */
typedef enum lmul_scale_rule {
    LMUL_SCALE_FIT = 0, /* nothing saturates */
    LMUL_SCALE_OCP = 1  /* from that value's exponent alone, so it may saturate; baselines only */
} lmul_scale_rule;

#define LMUL_OFFSET_PAPER (-1) /* the paper's l(k) */
#define LMUL_OFFSET_NONE 0     /* Mitchell's method */

/* One arithmetic. Start from lmul_config_from_name() and change what you need. */
typedef struct lmul_config {
    lmul_format input;
    lmul_rounding rounding; /* of the cast to `input` */
    lmul_product product;
    lmul_sum sum;
    int offset_exp;          /* paper product: adds 2^-offset_exp; or an LMUL_OFFSET_ value */
    int keep_bits;           /* paper or exact product: mantissa bits kept; 0 keeps all */
    int saturate;            /* lmul_unit: 1 gives the largest finite value on overflow */
    int subnormals;          /* lmul_unit: 1 honours subnormals */
    lmul_format accumulator; /* sequential sum */
    int dot;                 /* products in one group; 1 for a sequential sum */
    int log_bits;            /* corrected product: fraction bits of a logarithm */
    int lane_bits;           /* fused sum: magnitude bits kept of a product */
    int guard_bits;          /* fused sum: accumulator bits below a lane's last */
    int key_block;           /* attention: keys in one softmax block */
    lmul_packing packing;    /* if there is one, `input` has the widths of its codes */
    lmul_scale_rule scale_rule;
    int reserved[6];
} lmul_config;

/* The name at `index`, or NULL past the last. The first is the default, and the first
 * LMUL_HARDWARE_CONFIGS are the product's; the rest are exact baselines. */
#define LMUL_HARDWARE_CONFIGS 4
LMUL_API const char *lmul_config_name(size_t index);
/* Likewise the configurations with packed operands: dense-log8, and then its baselines. */
LMUL_API const char *lmul_packed_config_name(size_t index);

/* A name, optionally followed by fields: "paper-bf16,keep_bits=4,accumulator=fp16". */
LMUL_API lmul_status lmul_config_from_name(const char *name, lmul_config *config);

/* NULL if the tensor functions accept `config`, else the rule that it breaks. */
LMUL_API const char *lmul_config_problem(const lmul_config *config);

typedef enum lmul_module {
    LMUL_MODULE_CORE = 0,
    LMUL_MODULE_UNIT = 1,
    LMUL_MODULE_ELEMENTWISE = 2,
    LMUL_MODULE_ARRAY = 3,
    LMUL_MODULE_ATTENTION = 4,
    LMUL_MODULE_ENCODER = 5 /* log8 only; no parameter of it depends on the configuration */
} lmul_module;

typedef struct lmul_parameter {
    const char *name;
    int value;
} lmul_parameter;

#define LMUL_MAX_PARAMETERS 32

/* The Verilog parameters that give `module` this arithmetic. */
LMUL_API lmul_status lmul_config_parameters(const lmul_config *config, lmul_module module,
                                            lmul_parameter parameters[LMUL_MAX_PARAMETERS],
                                            size_t *count);

/* ---- Scalar products, on codes of config->input ----
 * They read input, offset_exp, keep_bits, saturate and subnormals, and no other field.
 * They refuse a configuration with a packing, whose codes mean nothing without a scale. */

LMUL_API lmul_status lmul_core(const lmul_config *config, uint64_t a, uint64_t b, uint64_t *y);
LMUL_API lmul_status lmul_unit(const lmul_config *config, uint64_t a, uint64_t b, uint64_t *y);
/* Rounds to nearest even, with lmul_unit's special values. At most 23 mantissa bits. */
LMUL_API lmul_status lmul_exact_unit(const lmul_config *config, uint64_t a, uint64_t b,
                                     uint64_t *y);

/* ---- Tensors. Results are contiguous float32. ---- */

typedef enum lmul_isa {
    LMUL_ISA_BEST = 0,
    LMUL_ISA_PLAIN = 1, /* the specification */
    LMUL_ISA_AVX2 = 2,
    LMUL_ISA_AVX512 = 3,
    LMUL_ISA_NEON = 4
} lmul_isa;

LMUL_API bool lmul_isa_available(lmul_isa isa);

/* How to run. It never changes a bit of a result. NULL means all zero. */
typedef struct lmul_options {
    int threads; /* 0: one for each available core */
    lmul_isa isa;
    int reserved[6];
} lmul_options;

typedef struct lmul_cast_counts {
    size_t saturated; /* finite inputs that overflowed the format */
    size_t flushed;   /* non-zero inputs that a matmul reads as zero */
} lmul_cast_counts;

/* Casts to config->input, or packs. Any of `codes`, `values` and `counts` may be NULL. */
LMUL_API lmul_status lmul_cast(const lmul_config *config, const lmul_tensor *x, uint32_t *codes,
                               float *values, lmul_cast_counts *counts,
                               const lmul_options *options);

/* Fills the two arrays of an lmul_packed, for a configuration with a packing. `counts` may be
 * NULL. */
LMUL_API lmul_status lmul_pack_tensor(const lmul_config *config, const lmul_tensor *x,
                                      uint8_t *codes, uint8_t *scales, lmul_cast_counts *counts,
                                      const lmul_options *options);
/* values[batch, rows, cols], each the nearest float. */
LMUL_API lmul_status lmul_packed_values(const lmul_packed *packed, float *values,
                                        const lmul_options *options);

/* Encodes x as log8 blocks: [batch, rows] rows of them, with no gaps. */
LMUL_API lmul_status lmul_pack_blocks(const lmul_tensor *x, uint8_t *blocks,
                                      const lmul_options *options);

/* Element-wise products of two tensors of one shape; a zero stride broadcasts. */
LMUL_API lmul_status lmul_multiply(const lmul_config *config, const lmul_tensor *a,
                                   const lmul_tensor *b, float *y, const lmul_options *options);

#define LMUL_MIN_RESULT_EXP (-128)
#define LMUL_MAX_RESULT_EXP 127

/* c[batch, M, N] = a[batch, M, K] x b[batch, K, N] x 2^result_exp. A batch of 1 broadcasts. */
LMUL_API lmul_status lmul_matmul(const lmul_config *config, const lmul_tensor *a,
                                 const lmul_tensor *b, int result_exp, float *c,
                                 const lmul_options *options);

/* A right-hand operand, cast and packed once. It keeps no pointer to `config` or `b`. */
typedef struct lmul_weights lmul_weights;

LMUL_API lmul_status lmul_weights_create(const lmul_config *config, const lmul_tensor *b,
                                         const lmul_options *options, lmul_weights **weights);
LMUL_API lmul_status lmul_matmul_weights(const lmul_tensor *a, const lmul_weights *weights,
                                         int result_exp, float *c, const lmul_options *options);
LMUL_API void lmul_weights_free(lmul_weights *weights);

/* The int8 baseline: contiguous c[m, n] = a[m, k] x b[k, n], wrapping in 32 bits. */
LMUL_API lmul_status lmul_matmul_int8(const int8_t *a, const int8_t *b, size_t m, size_t k,
                                      size_t n, int32_t *c);

/* ---- Weights that ggml quantised, as GGUF files hold them ---- */

typedef struct lmul_ggml_type {
    const char *name;                       /* "Q4_K" */
    size_t block_values, block_bytes;       /* of ggml's own block */
    lmul_block_kind kind;                   /* what it becomes */
    int8_t codebook[LMUL_CODEBOOK_ENTRIES]; /* if that is q4 */
} lmul_ggml_type;

/* The types that the library takes: by index, or by name in either case. Else NULL. */
LMUL_API const lmul_ggml_type *lmul_ggml_type_at(size_t index);
LMUL_API const lmul_ggml_type *lmul_ggml_type_named(const char *name);

/* `data` is rows x cols weights, with no gaps; the type's block_values must divide `cols`. Writes
 * rows x lmul_blocks_row_bytes() bytes to `out`, and describes them in `blocks` if not NULL. */
LMUL_API lmul_status lmul_pack_ggml(const char *type, const void *data, size_t rows, size_t cols,
                                    uint8_t *out, lmul_blocks *blocks, const lmul_options *options);
/* values[rows, cols], as ggml dequantises them. */
LMUL_API lmul_status lmul_ggml_values(const char *type, const void *data, size_t rows, size_t cols,
                                      float *values, const lmul_options *options);

/* ---- Splits ----
 * A few channels cause most of a layer's error. A split gives them several lanes each, which round
 * differently, so that their errors cancel. Inputs and weights both grow by `extra` columns, and
 * their exact product stays what it was. See docs/outliers.md. */

#define LMUL_MAX_EXTRA_LANES 4096

typedef struct lmul_split_lane {
    uint32_t channel;
    float input_gain, weight_gain; /* their products sum to 1 over a channel's lanes */
} lmul_split_lane;

typedef struct lmul_split {
    const lmul_split_lane *lanes; /* [depth + extra] */
    size_t depth, extra;
    int reserved[4];
} lmul_split;

/* Fills lanes[depth + extra] with a plan that suits `config`. A channel's importance is the RMS of
 * its inputs times that of its weights. Lane i below `depth` is channel i. */
LMUL_API lmul_status lmul_split_plan(const lmul_config *config, const float *importance,
                                     size_t depth, size_t extra, lmul_split_lane *lanes);
/* Whether a plan from elsewhere, such as a file, keeps every channel's product. */
LMUL_API lmul_status lmul_split_check(const lmul_split *split);

/* out[batch, rows, depth + extra] from [batch, rows, depth], which must not be packed or overlap
 * `out`. So weights have a row for each output. */
LMUL_API lmul_status lmul_split_inputs(const lmul_split *split, const lmul_tensor *x, float *out);
LMUL_API lmul_status lmul_split_weights(const lmul_split *split, const lmul_tensor *w, float *out);

/* ---- Attention ---- */

#define LMUL_MAX_KEYS ((size_t)1 << 24)

/* One sequence. Query i stands at position i + keys - queries, as with a KV cache. Query head h
 * uses key head h / (heads / kv_heads). */
typedef struct lmul_attention_job {
    lmul_tensor q;  /* [heads, queries, head_dim] */
    lmul_tensor k;  /* [kv_heads, keys, head_dim] */
    lmul_tensor v;  /* [kv_heads, keys, value_dim] */
    bool has_scale; /* false: 1 / sqrt(head_dim) */
    double scale;
    bool causal;
    size_t window;          /* a query sees keys less than this far from it; 0: no limit */
    const uint8_t *padding; /* [keys], non-zero hides the key; or NULL */
    int result_exp;
    const uint8_t *mask;       /* zero hides a key from a query; or NULL */
    ptrdiff_t mask_strides[3]; /* between heads, queries and keys */

    /* The hardware has neither of these. A bias of minus infinity hides a key. */
    lmul_tensor bias; /* [heads or 1, queries, keys], added to the logits; or data NULL */
    double softcap;   /* logits become softcap * tanh(logit / softcap); 0: off */
    int reserved[8];
} lmul_attention_job;

/* out[heads, queries, value_dim] */
LMUL_API lmul_status lmul_attention(const lmul_config *config, const lmul_attention_job *job,
                                    float *out, const lmul_options *options);

/* ---- AXI4-Stream beats ----
 * Bit i of tdata is bit i % 8 of byte i / 8. */

/* The RTL parameters that shape the streams. They never change a result. */
typedef struct lmul_geometry {
    int rows;         /* ROWS */
    int cols;         /* COLS, or the encoder's LANES */
    int max_head_dim; /* MAX_HEAD_DIM, attention only */
    int out_rows;     /* OUT_ROWS, the array only; 0 means 1 */
    int borrows;      /* 1: the stream copies no packed operand, whose bytes must then outlive it */
    int reserved[3];
} lmul_geometry;

/* The defaults of lmul_array, lmul_attention or lmul_encoder. */
LMUL_API lmul_status lmul_default_geometry(lmul_module module, lmul_geometry *geometry);

typedef struct lmul_sideband {
    uint32_t tuser;
    bool tlast;
} lmul_sideband;

typedef struct lmul_stream_size {
    size_t input_beats, output_beats;
    size_t input_bytes, output_bytes; /* of one beat's tdata */
} lmul_stream_size;

/* One job as beats. It holds its own cast copy of the operands, and makes each
 * beat on demand, so replayed operands take no memory. */
typedef struct lmul_stream lmul_stream;

LMUL_API lmul_status lmul_stream_matmul(const lmul_config *config, const lmul_geometry *geometry,
                                        const lmul_tensor *a, const lmul_tensor *b, int result_exp,
                                        lmul_stream **stream);
LMUL_API lmul_status lmul_stream_attention(const lmul_config *config, const lmul_geometry *geometry,
                                           const lmul_attention_job *job, lmul_stream **stream);
/* `x` is bf16 or fp32, as MAN_W says. The result is the values that lmul_cast() gives. */
LMUL_API lmul_status lmul_stream_encoder(const lmul_config *config, const lmul_geometry *geometry,
                                         const lmul_tensor *x, lmul_stream **stream);
LMUL_API lmul_stream_size lmul_stream_measure(const lmul_stream *stream);

/* Input beat number `beat`. */
LMUL_API lmul_status lmul_stream_pack(const lmul_stream *stream, size_t beat, uint8_t *tdata,
                                      lmul_sideband *sideband);
/* Stores output beat number `beat` into `result`, laid out as by lmul_matmul or lmul_attention.
 * A wrong tlast or a raised error bit is LMUL_ERROR_STREAM. */
LMUL_API lmul_status lmul_stream_unpack(const lmul_stream *stream, size_t beat,
                                        const uint8_t *tdata, lmul_sideband sideband,
                                        float *result);
/* The inverse, for scoreboards: output beat number `beat` for a known `result`. `care` (or NULL)
 * gets 0xff in each byte that holds a result, and 0 in padding, whose value is unspecified. */
LMUL_API lmul_status lmul_stream_expect(const lmul_stream *stream, size_t beat, const float *result,
                                        uint8_t *tdata, uint8_t *care, lmul_sideband *sideband);
LMUL_API void lmul_stream_free(lmul_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
