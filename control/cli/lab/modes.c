#include <string.h>

#include "cli/lab/lab.h"

struct command_option lab_mode_options[] = {
	{0},
};

enum spef_status lab_choose_mode(struct lab *lab, struct spef_error *error)
{
	lab->mode = &file_lab_mode;
	return SPEF_OK;
}

const struct lab_mode *lab_find_mode(const char *name)
{
	return strcmp(name, file_lab_mode.name) ? NULL : &file_lab_mode;
}
