#include "cli/command.h"

const struct command lab_commands[] = {
	{0},
};
