#ifndef SPEF_CLI_ROUTER_REPLAY_H
#define SPEF_CLI_ROUTER_REPLAY_H

#include "cli/command.h"

enum spef_status run_replay(struct invocation *call, struct spef_error *error);

#endif
