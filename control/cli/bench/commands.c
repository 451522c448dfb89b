#include "cli/bench/bench.h"

const struct command bench_commands[] = {
	{"demo", "", "Solve Abilene, and forward millions of flows through one of its routers",
	 run_demo},
	{"bench", "[RATIOS | NETWORK [DEMANDS]]",
	 "Measure the rate and the accuracy of a split, such as 54:46", run_bench},
	{0},
};
