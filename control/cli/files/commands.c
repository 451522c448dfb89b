#include "cli/files/commands.h"

const struct command files_commands[] = {
	{"check", "FILE [DEMANDS]", "Read and validate a network", run_check},
	{"convert", "NETWORK [DEMANDS]", "Write any network as INI", run_convert},
	{"generate", "KIND [NETWORK]",
	 "Make a random or two-level network, one of the paper's, or demands", run_generate},
	{0},
};
