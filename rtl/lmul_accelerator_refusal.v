// SPDX-License-Identifier: Apache-2.0
//
// Stops elaboration if the scratchpad is too small, with the size that is needed in the message. A name
// cannot be computed, so the need is rounded up to one of these.
`default_nettype none

module lmul_accelerator_refusal #(
    parameter integer HAS   = 128,
    parameter integer NEEDS = 128  // KiB
) ();
    generate
        if (HAS >= NEEDS) begin : enough
        end else if (NEEDS <= 5) begin : needs_5
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_5 stop ();
        end else if (NEEDS <= 6) begin : needs_6
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_6 stop ();
        end else if (NEEDS <= 8) begin : needs_8
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_8 stop ();
        end else if (NEEDS <= 10) begin : needs_10
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_10 stop ();
        end else if (NEEDS <= 12) begin : needs_12
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_12 stop ();
        end else if (NEEDS <= 14) begin : needs_14
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_14 stop ();
        end else if (NEEDS <= 16) begin : needs_16
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_16 stop ();
        end else if (NEEDS <= 20) begin : needs_20
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_20 stop ();
        end else if (NEEDS <= 24) begin : needs_24
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_24 stop ();
        end else if (NEEDS <= 32) begin : needs_32
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_32 stop ();
        end else if (NEEDS <= 40) begin : needs_40
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_40 stop ();
        end else if (NEEDS <= 48) begin : needs_48
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_48 stop ();
        end else if (NEEDS <= 64) begin : needs_64
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_64 stop ();
        end else if (NEEDS <= 80) begin : needs_80
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_80 stop ();
        end else if (NEEDS <= 128) begin : needs_128
            lmul_error_SCRATCHPAD_KIB_is_too_small_for_this_grid_and_MAX_HEAD_DIM_use_128 stop ();
        end
    endgenerate
endmodule

`default_nettype wire
