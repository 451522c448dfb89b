/* The commands that talk to a running router. */
#ifndef SPEF_CLI_ROUTER_OPERATE_H
#define SPEF_CLI_ROUTER_OPERATE_H

#include "cli/command.h"

enum spef_status run_status(struct invocation *call, struct spef_error *error);
enum spef_status run_show(struct invocation *call, struct spef_error *error);
enum spef_status run_reload(struct invocation *call, struct spef_error *error);
enum spef_status run_route(struct invocation *call, struct spef_error *error);
enum spef_status run_drain(struct invocation *call, struct spef_error *error);

#endif
