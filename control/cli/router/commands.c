#include "cli/command.h"

const struct command router_commands[] = {
	{0},
};
