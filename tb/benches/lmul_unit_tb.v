// SPDX-License-Identifier: Apache-2.0
//
// Self-checking bench for lmul_core or lmul_unit, on the files of `lmul vectors`, which it reads
// from the folder it runs in. An X in a result fails. The last line is PASS or FAIL, and under
// `vvp -N` a failure exits with 1.
//
//     LMUL_DUT        the module
//     LMUL_NETLIST    define it if that module has no parameters
`default_nettype none

module lmul_unit_tb;
    `include "parameters.vh"

    reg  [STIMULUS_W-1:0] stimulus [0:STIMULUS_WORDS-1];
    reg  [EXPECTED_W-1:0] expected [0:EXPECTED_WORDS-1];
    reg  [EXPECTED_W-1:0] a, b;
    wire [EXPECTED_W-1:0] y;
    integer               pair;

    `LMUL_DUT
`ifndef LMUL_NETLIST
        #(`LMUL_PARAMETERS)
`endif
        dut (.a(a), .b(b), .y(y));

    initial begin : check
        $readmemh("stimulus.hex", stimulus);
        $readmemh("expected.hex", expected);
        for (pair = 0; pair < STIMULUS_WORDS; pair = pair + 1) begin
            {b, a} = stimulus[pair];
            #1;
            if (y !== expected[pair] || ^y === 1'bx) begin
                $display("position  pair %0d", pair);
                $display("operands  a = %h, b = %h", a, b);
                $display("RTL       %h", y);
                $display("expected  %h", expected[pair]);
                $display("FAIL");
                $stop;
                disable check;
            end
        end
        $display("PASS %0d", STIMULUS_WORDS);
        $finish;
    end
endmodule

`default_nettype wire
