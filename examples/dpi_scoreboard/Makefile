# SPDX-License-Identifier: Apache-2.0
# Needs an installed lmul on PKG_CONFIG_PATH.
folder = $(shell pkg-config --variable=$(1) lmul)

run: obj_dir/Vtestbench
	obj_dir/Vtestbench

obj_dir/Vtestbench: scoreboard.sv testbench.sv
	verilator --binary --top-module testbench $(VERILATOR_FLAGS) \
	    -F $(call folder,rtldir)/lmul.f \
	    $(call folder,dpidir)/lmul_dpi.sv $(call folder,dpidir)/lmul_dpi.c $^ \
	    -CFLAGS -I$(call folder,includedir) -LDFLAGS $(call folder,libdir)/liblmul.a

.PHONY: run
