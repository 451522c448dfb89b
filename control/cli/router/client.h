/* Asking a running router, over its control socket. */
#ifndef SPEF_CLI_ROUTER_CLIENT_H
#define SPEF_CLI_ROUTER_CLIENT_H

#include "cli/command.h"
#include "traffic/flow.h"

/* SPEF_RUN_DIR, or the default. */
const char *default_run_dir(void);

#define RUN_DIR_OPTION(target)                                                                     \
	{                                                                                          \
		"run-dir", "DIR", "the router's run_dir (default: SPEF_RUN_DIR, or /run/spef)",    \
			.text = (target)                                                           \
	}

/* Takes the request. `result` may be NULL; else the caller owns what it gets. */
enum spef_status router_ask(const char *run_dir, json_t *request, json_t **result,
			    struct spef_error *error);

/* What `spef show VIEW --json` prints. */
enum spef_status router_show(const char *run_dir, const char *view, json_t **result,
			     struct spef_error *error);
enum spef_status router_reload(const char *run_dir, json_t **result, struct spef_error *error);
enum spef_status router_route_get(const char *run_dir, const struct spef_flow *flow,
				  json_t **result, struct spef_error *error);

/* Returns once no solve is under way, with a summary of the plan. */
enum spef_status router_settle(const char *run_dir, json_t **result, struct spef_error *error);

/* A field of an answer; 0 or "" if it is absent. */
double field_number(const json_t *object, const char *name);
const char *field_text(const json_t *object, const char *name);

#endif
