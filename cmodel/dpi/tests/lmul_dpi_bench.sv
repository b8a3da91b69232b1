// SPDX-License-Identifier: Apache-2.0
//
// Makes the one call that the plusargs describe, on operands from 0.hex to 3.hex, and prints the
// status and the results. The arrays run both ways and from odd bounds on purpose.
module lmul_dpi_bench;
  import lmul_dpi::*;

  localparam int SIZE = 512;
  int unsigned first[SIZE], second[SIZE-1:0], third[5:SIZE+4], results[SIZE];
  byte unsigned padding[SIZE];
  string call, config_name;
  longint unsigned y;
  real value;
  int status;

  function automatic int number(string name);
    int given = 0;
    return $value$plusargs({name, "=%d"}, given) ? given : 0;
  endfunction

  initial begin
    if (!$value$plusargs("call=%s", call) || !$value$plusargs("config=%s", config_name)) $fatal;
    if (!$value$plusargs("value=%f", value)) value = 0;
    $readmemh("0.hex", first);
    $readmemh("1.hex", second);
    $readmemh("2.hex", third);
    $readmemh("3.hex", padding);
    foreach (results[i]) results[i] = 'hdead;

    case (call)
      "encode": status = lmul_dpi_encode(config_name, value, y);
      "decode": status = lmul_dpi_decode(config_name, 64'(first[0]), value);
      "core": status = lmul_dpi_core(config_name, 64'(first[0]), 64'(second[0]), y);
      "unit": status = lmul_dpi_unit(config_name, 64'(first[0]), 64'(second[0]), y);
      "pack":
      status = lmul_dpi_pack(config_name, number("m"), number("n"), first, results,
                             number("down_columns") != 0);
      "matmul":
      status = lmul_dpi_matmul(config_name, number("m"), number("k"), number("n"), first, second,
                               results, number("result_exp"));
      "attention":
      status = lmul_dpi_attention(config_name, number("heads"), number("kv_heads"),
                                  number("queries"), number("keys"), number("head_dim"), first,
                                  second, third, padding, results, number("causal") != 0,
                                  number("window"), value != 0, value, number("result_exp"));
      default: $fatal;
    endcase

    $display("%0d\n%s\n%0d\n%f", status, lmul_dpi_status_text(status), y, value);
    $writememh("results.hex", results);
    $finish;
  end
endmodule
