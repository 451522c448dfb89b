#include "cli/command.h"

const struct command files_commands[] = {
	{0},
};
