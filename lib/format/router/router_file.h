/* A router's INI file. Both of its processes read and check all of it. */
#ifndef SPEF_FORMAT_ROUTER_FILE_H
#define SPEF_FORMAT_ROUTER_FILE_H

#include "base/error.h"
#include "format/router/dataplane_section.h"
#include "format/router/port_section.h"

#define SPEF_DEFAULT_RUN_DIR "/run/spef"
#define SPEF_CONTROL_SOCKET "control.sock"

struct spef_router_file {
	char *path;
	char *name;
	char *run_dir;
	struct spef_dataplane_config dataplane;
	struct spef_port_config *ports;
	size_t port_count;
};

enum spef_status spef_router_file_read(const char *path, struct spef_router_file **file,
				       struct spef_error *error);
void spef_router_file_free(struct spef_router_file *file);

#endif
