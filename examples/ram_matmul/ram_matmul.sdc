# SPDX-License-Identifier: Apache-2.0
# One clock and a synchronous reset: there is no false or multicycle path. Times are in ns.
create_clock -name clk -period 20 [get_ports clk]
set_clock_uncertainty -setup 0.2 [get_clocks clk]

set_input_delay -clock clk 2 [get_ports {rst start address* a_write a_data* b_write b_data*}]
set_output_delay -clock clk 2 [all_outputs]
