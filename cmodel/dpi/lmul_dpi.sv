// SPDX-License-Identifier: Apache-2.0
//
// The golden model for SystemVerilog testbenches. Compile lmul_dpi.c with it, and link liblmul.
//
// `config_name` is a configuration, optionally with fields: "paper-bf16,keep_bits=4". Operands are
// codes of its input format, as on the bus, and tensor results are fp32 bit patterns. Arrays are
// flat and row-major from their lowest index, and may be longer than the job needs.
// With a block format, such as dense-log8, an operand is 16 bits: its block's scale byte above its
// code. Blocks of 32 run along k or head_dim, and each operand of a block repeats the same scale.
// A function returns 0, or a status for lmul_dpi_status_text(); then a tensor result is untouched.
package lmul_dpi;

  import "DPI-C" function string lmul_dpi_status_text(input int status);

  // A value to a code of the input format, and back. In a block format it is a block of its own.
  import "DPI-C" function int lmul_dpi_encode(
    input string config_name, input real value, output longint unsigned code);
  import "DPI-C" function int lmul_dpi_decode(
    input string config_name, input longint unsigned code, output real value);

  // values[rows, cols], as fp32 bit patterns, to the operands of a block format. Blocks run along
  // the rows, as lmul_encoder makes them, or down the columns for a matmul's b.
  import "DPI-C" function int lmul_dpi_pack(
    input string config_name, input int rows, input int cols, input int unsigned values[],
    inout int unsigned operands[], input bit down_columns = 0);

  // One product, as the modules lmul_core and lmul_unit give it.
  import "DPI-C" function int lmul_dpi_core(
    input string config_name, input longint unsigned a, input longint unsigned b,
    output longint unsigned y);
  import "DPI-C" function int lmul_dpi_unit(
    input string config_name, input longint unsigned a, input longint unsigned b,
    output longint unsigned y);

  // c[m, n] = a[m, k] x b[k, n] x 2^result_exp
  import "DPI-C" function int lmul_dpi_matmul(
    input string config_name, input int m, input int k, input int n,
    input int unsigned a[], input int unsigned b[], inout int unsigned c[],
    input int result_exp = 0);

  // q and out are [heads, queries, head_dim]; k and v are [kv_heads, keys, head_dim]. A non-zero
  // entry of padding[keys] hides that key. Without has_scale, the scale is 1 / sqrt(head_dim).
  import "DPI-C" function int lmul_dpi_attention(
    input string config_name, input int heads, input int kv_heads, input int queries,
    input int keys, input int head_dim,
    input int unsigned q[], input int unsigned k[], input int unsigned v[],
    input byte unsigned padding[], inout int unsigned out[],
    input bit causal = 0, input int window = 0, input bit has_scale = 0, input real scale = 0.0,
    input int result_exp = 0);

endpackage
