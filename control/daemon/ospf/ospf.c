#include "daemon/modules.h"

static enum spef_status start(struct router *router, void **self, struct spef_error *error)
{
	return SPEF_OK;
}

const struct module ospf_module = {.name = "ospf", .start = start};
