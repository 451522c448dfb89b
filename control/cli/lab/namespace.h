/* Working inside the named network namespaces of `ip netns`. */
#ifndef SPEF_CLI_LAB_NAMESPACE_H
#define SPEF_CLI_LAB_NAMESPACE_H

#include "base/error.h"

/* Until namespace_leave, this thread's new sockets and processes and its /proc/sys/net are the
 * namespace's. Calls do not nest. */
enum spef_status namespace_enter(const char *name, struct spef_error *error);
void namespace_leave(void);

/*
 * Runs a program from PATH or the system's folders, out of reach of Ctrl-C, and waits for it. NULL
 * is the caller's own namespace, or no input. A failure's message is the program's output.
 */
enum spef_status namespace_run(const char *name, const char *const *arguments, const char *input,
			       struct spef_error *error);

/* Ends every process in the namespaces whose names start so, and deletes them. */
enum spef_status namespaces_destroy(const char *prefix, struct spef_error *error);

/* Puts our programs' folder before PATH, and the system's after it. */
void extend_search_path(void);

#endif
