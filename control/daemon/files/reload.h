/*
 * The file-driven mode. Reading and solving happen in a job, on a new generation; the tables change
 * only once all of that has succeeded, and in one transaction.
 */
#ifndef SPEF_DAEMON_FILES_RELOAD_H
#define SPEF_DAEMON_FILES_RELOAD_H

#include "daemon/router.h"

/* Takes the result, which is NULL on failure. */
typedef void files_callback(void *context, enum spef_status status, json_t *result,
			    const struct spef_error *error);

/*
 * Reads the files again. The callback, which may be NULL, runs once they are in force or refused.
 */
void files_reload(struct router *router, files_callback *callback, void *context);

/* The callback runs once no solve is under way and all is committed. */
void files_await(struct router *router, files_callback *callback, void *context);

#endif
