#include "cli/command.h"

const struct command bench_commands[] = {
	{0},
};
