/* SPDX-License-Identifier: Apache-2.0
 *
 * lmul parameters: a configuration as a Verilog instance.
 */
#include "design.h"

static size_t list_ports(const design *self, const char **ports) {
    size_t count = 0;
    if (!is_streaming(self)) {
        ports[count++] = "a";
        ports[count++] = "b";
        ports[count++] = "y";
        return count;
    }
    ports[count++] = "clk";
    ports[count++] = "rst";
    ports[count++] = "s_axis_tdata";
    if (self->module == LMUL_MODULE_ARRAY)
        ports[count++] = "s_axis_tuser";
    ports[count++] = "s_axis_tvalid";
    ports[count++] = "s_axis_tready";
    ports[count++] = "s_axis_tlast";
    ports[count++] = "m_axis_tdata";
    if (self->module == LMUL_MODULE_ATTENTION)
        ports[count++] = "m_axis_tuser";
    ports[count++] = "m_axis_tvalid";
    ports[count++] = "m_axis_tready";
    ports[count++] = "m_axis_tlast";
    return count;
}

static void print_instance(const design *self) {
    printf("// %s\nlmul_%s #(\n", self->config_name, self->name);
    for (size_t i = 0; i < self->parameter_count; i++)
        printf("    .%s(%d)%s\n", self->parameters[i].name, self->parameters[i].value,
               i + 1 < self->parameter_count ? "," : "");
    printf(") u_%s (\n", self->name);
    const char *ports[16];
    const size_t count = list_ports(self, ports);
    for (size_t i = 0; i < count; i++)
        printf("    .%s(%s)%s\n", ports[i], ports[i], i + 1 < count ? "," : "");
    printf(");\n");
}

outcome run_parameters(const arguments *given, lmul_error *error) {
    design self;
    if (!parse_design(given, false, &self, error))
        return TROUBLE;
    if (given->plain == NULL) {
        print_instance(&self);
        return SUCCESS;
    }
    for (size_t i = 0; i < self.parameter_count; i++)
        printf("%s=%d\n", self.parameters[i].name, self.parameters[i].value);
    return SUCCESS;
}
