#ifndef SPEF_CLI_BENCH_BENCH_H
#define SPEF_CLI_BENCH_BENCH_H

#include "cli/command.h"

enum spef_status run_bench(struct invocation *call, struct spef_error *error);
enum spef_status run_demo(struct invocation *call, struct spef_error *error);

#endif
