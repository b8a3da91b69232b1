# SPDX-License-Identifier: Apache-2.0
# For building lmul_block_design alone ("out of context"), to find its clock. In a block design the
# processor's clock already constrains it. One clock and a synchronous reset: there is no false or
# multicycle path. Times are in ns.
create_clock -name aclk -period 10 [get_ports aclk]

# Half of the cycle is left to the interconnect.
set_input_delay -clock aclk 5 [get_ports -filter {DIRECTION == IN && NAME != aclk}]
set_output_delay -clock aclk 5 [all_outputs]
