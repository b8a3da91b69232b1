/* SPDX-License-Identifier: Apache-2.0
 *
 * The registers and the job words of lmul_accelerator, which docs/registers.md explains.
 * Written by `python -m scripts.register_map` from lmul_registers.rdl: change that, not this.
 */
#ifndef LMUL_REGISTERS_H
#define LMUL_REGISTERS_H

/* Fixed values, and sizes. */
enum {
    LMUL_ID = 0x4c4d554c,
    LMUL_MAP_VERSION = 1,
    LMUL_BLOCK_CODES = 32,
    LMUL_BLOCK_BYTES = 33,
    LMUL_BLOCK_BYTES_Q4 = 19,
    LMUL_CODEBOOK_BYTES = 16,
    LMUL_JOB_RESERVED = 26,
    LMUL_JOB_WORDS = 32,
};

/* Byte offsets. A counter has two words, the low one first. */
enum {
    LMUL_REG_ID = 0x00,
    LMUL_REG_VERSION = 0x04,
    LMUL_REG_GRID = 0x08,
    LMUL_REG_MEMORY = 0x0c,
    LMUL_REG_LIMITS = 0x10,
    LMUL_REG_ARITHMETIC = 0x14,
    LMUL_REG_COMMAND = 0x20,
    LMUL_REG_STATUS = 0x24,
    LMUL_REG_INTERRUPT = 0x28,
    LMUL_REG_FINISHED = 0x2c,
    LMUL_REG_CYCLES = 0x40,
    LMUL_REG_GRID_CYCLES = 0x48,
    LMUL_REG_READ_STALLS = 0x50,
    LMUL_REG_WRITE_STALLS = 0x58,
    LMUL_REG_BYTES_READ = 0x60,
    LMUL_REG_BYTES_WRITTEN = 0x68,
    LMUL_REG_JOB = 0x80,
};

/* Indices of a job's words. */
enum {
    LMUL_JOB_CONTROL = 0,
    LMUL_JOB_ROWS = 1,
    LMUL_JOB_COLS = 2,
    LMUL_JOB_DEPTH = 3,
    LMUL_JOB_BATCH = 4,
    LMUL_JOB_GROUP = 5,
    LMUL_JOB_WINDOW = 6,
    LMUL_JOB_SCALE = 7,
    LMUL_JOB_A = 8,
    LMUL_JOB_B = 12,
    LMUL_JOB_V = 16,
    LMUL_JOB_C = 20,
    LMUL_JOB_PADDING = 24,
    LMUL_JOB_CODEBOOK = 26,
};

/* Words from LMUL_JOB_A, _B, _V or _C. */
enum {
    LMUL_TENSOR_ADDRESS = 0,
    LMUL_TENSOR_ROW_STRIDE = 2,
    LMUL_TENSOR_BATCH_STRIDE = 3,
};

/* The lowest bit of each field of GRID. */
enum {
    LMUL_GRID_ROWS = 0,
    LMUL_GRID_COLS = 8,
    LMUL_GRID_DOT = 16,
    LMUL_GRID_BUS_BYTES = 24,
};

/* The lowest bit of each field of MEMORY. */
enum {
    LMUL_MEMORY_SCRATCHPAD_KIB = 0,
    LMUL_MEMORY_ADDR_W = 16,
    LMUL_MEMORY_QUEUE = 24,
};

/* The lowest bit of each field of LIMITS. */
enum {
    LMUL_LIMITS_MAX_HEAD_DIM = 0,
    LMUL_LIMITS_Q4 = 16,
    LMUL_LIMITS_FP32 = 17,
};

/* The lowest bit of each field of ARITHMETIC. */
enum {
    LMUL_ARITHMETIC_LANE_W = 0,
    LMUL_ARITHMETIC_GUARD_W = 8,
    LMUL_ARITHMETIC_KEY_BLOCK = 16,
};

/* The lowest bit of each field of COMMAND. */
enum {
    LMUL_COMMAND_SUBMIT = 0,
    LMUL_COMMAND_ABORT = 1,
    LMUL_COMMAND_CLEAR_FAULT = 2,
    LMUL_COMMAND_ACKNOWLEDGE = 3,
    LMUL_COMMAND_CLEAR_COUNTERS = 4,
};

/* The lowest bit of each field of STATUS. */
enum {
    LMUL_STATUS_BUSY = 0,
    LMUL_STATUS_FULL = 1,
    LMUL_STATUS_INTERRUPT = 2,
    LMUL_STATUS_FAULT = 8,
};

/* The lowest bit of each field of CONTROL. */
enum {
    LMUL_CONTROL_OP = 0,
    LMUL_CONTROL_NOTIFY = 4,
    LMUL_CONTROL_CAUSAL = 5,
    LMUL_CONTROL_PADDED = 6,
    LMUL_CONTROL_LAYOUT_A = 8,
    LMUL_CONTROL_LAYOUT_B = 12,
    LMUL_CONTROL_LAYOUT_V = 16,
    LMUL_CONTROL_LAYOUT_C = 20,
    LMUL_CONTROL_RESULT_EXP = 24,
};

/* The lowest bit of each field of SCALE. */
enum {
    LMUL_SCALE_EXPONENT = 0,
    LMUL_SCALE_SIGN = 9,
    LMUL_SCALE_FIRST_TERM = 10,
    LMUL_SCALE_SECOND_TERM = 15,
    LMUL_SCALE_THIRD_TERM = 20,
};

/* The codes of FAULT. */
enum {
    LMUL_FAULT_NONE = 0,
    LMUL_FAULT_OPERATION = 1,
    LMUL_FAULT_RESERVED = 2,
    LMUL_FAULT_LAYOUT = 3,
    LMUL_FAULT_SHAPE = 4,
    LMUL_FAULT_ALIGNMENT = 5,
    LMUL_FAULT_ADDRESS = 6,
    LMUL_FAULT_READ = 7,
    LMUL_FAULT_WRITE = 8,
    LMUL_FAULT_ABORTED = 9,
    LMUL_FAULT_OVERFLOW = 10,
};

/* The codes of OP. */
enum {
    LMUL_OP_ENCODE = 1,
    LMUL_OP_MATMUL = 2,
    LMUL_OP_ATTENTION = 3,
};

/* The codes of LAYOUT. */
enum {
    LMUL_LAYOUT_LOG8 = 0,
    LMUL_LAYOUT_BF16 = 1,
    LMUL_LAYOUT_FP32 = 2,
    LMUL_LAYOUT_Q4 = 3,
    LMUL_LAYOUT_TRANSPOSED = 8,
};

#endif
