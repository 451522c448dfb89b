#include "cli/command.h"

const struct command planning_commands[] = {
	{0},
};
