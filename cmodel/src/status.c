/* SPDX-License-Identifier: Apache-2.0 */
#include "lmul.h"

const char *lmul_status_text(lmul_status status) {
    switch (status) {
    case LMUL_OK:
        return "no error";
    case LMUL_ERROR_ARGUMENT:
        return "an argument is null or out of range, or a reserved field is not zero";
    case LMUL_ERROR_MEMORY:
        return "out of memory";
    case LMUL_ERROR_UNKNOWN_CONFIG:
        return "unknown configuration, field or field value";
    case LMUL_ERROR_UNKNOWN_FORMAT:
        return "unknown number format";
    case LMUL_ERROR_CONFIG:
        return "the configuration's fields are out of range or do not fit each other";
    case LMUL_ERROR_SHAPE:
        return "the operands' dimensions do not match";
    case LMUL_ERROR_BATCH:
        return "the batch sizes differ, and neither is 1";
    case LMUL_ERROR_HEADS:
        return "the number of key heads does not divide the number of query heads";
    case LMUL_ERROR_HEAD_DIM:
        return "the head dimension is zero or above the limit";
    case LMUL_ERROR_TOO_LARGE:
        return "the job is too large to address, or has more than 2^24 keys";
    case LMUL_ERROR_NOT_FINITE:
        return "an input is NaN or infinite, which its format cannot hold";
    case LMUL_ERROR_SCALE:
        return "out of range: the result exponent (-128 to 127), the scale (finite, below 2^127) "
               "or the soft cap (finite, not negative)";
    case LMUL_ERROR_ISA:
        return "this processor or build lacks the instruction set";
    case LMUL_ERROR_GEOMETRY:
        return "rows and columns must be 1 to 256, and the largest head dimension 1 to 4096; the "
               "array's output rows must divide its rows, and the encoder's lanes and packed "
               "attention's columns 32";
    case LMUL_ERROR_NOT_IN_HARDWARE:
        return "the hardware has no exact multiplier, bias or soft cap, and needs values as wide "
               "as keys; its scalar modules take no packed format, and its encoder makes only "
               "log8, from bf16 or fp32";
    case LMUL_ERROR_STREAM:
        return "an output beat has a wrong tlast or reports a malformed packet";
    case LMUL_ERROR_PACKED:
        return "packed tensors need a configuration with their packing, legal codes, and whole "
               "rows of blocks along the axis that is summed";
    case LMUL_ERROR_GGML_TYPE:
        return "the ggml type is none of Q4_0, Q4_1, Q4_K, IQ4_NL, IQ4_XS, MXFP4, Q5_0, Q5_1, "
               "Q5_K, Q6_K and Q8_0";
    case LMUL_ERROR_IMPORTANCE:
        return "a channel's importance is negative, infinite or NaN";
    case LMUL_ERROR_SPLIT:
        return "a split needs unpacked values with one column for each of its channels, and lanes "
               "whose gains are finite and multiply to a total of 1 for each channel";
    }
    return "unknown status";
}

const char *lmul_version(void) {
    return LMUL_VERSION;
}
