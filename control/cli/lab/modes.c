#include <string.h>

#include "cli/lab/lab.h"
#include "cli/lab/ospf/ospf_mode.h"

static bool ospf;
static const char *plain;

struct command_option lab_mode_options[] = {
	{"ospf", .help = "give the routers no network file: they run FRR, and measure the demands",
	 .flag = &ospf},
	{"plain", "A,B", "with --ospf: these routers run only FRR", .text = &plain},
	{0},
};

enum spef_status lab_choose_mode(struct lab *lab, struct spef_error *error)
{
	if (ospf)
		return choose_ospf_mode(lab, plain, error);
	if (plain)
		return spef_fail(error, SPEF_BAD_INPUT, "--plain needs --ospf");
	lab->mode = &file_lab_mode;
	return SPEF_OK;
}

const struct lab_mode *lab_find_mode(const char *name)
{
	if (!strcmp(name, ospf_lab_mode.name))
		return &ospf_lab_mode;
	return strcmp(name, file_lab_mode.name) ? NULL : &file_lab_mode;
}
