#include "cli/router/scratch_router.h"

#include <ftw.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "format/ini.h"
#include "format/network_file.h"

static const double PAUSE_SECONDS = 0.002;

const struct spef_mac scratch_port_mac = {{2, 0, 0, 0, 0, 1}};

enum spef_status scratch_open(struct scratch_router *router, const char *name,
			      struct spef_error *error)
{
	const char *temporary = getenv("TMPDIR");
	char *pattern = spef_format("%s/spef-XXXXXX", temporary && *temporary ? temporary : "/tmp");

	catch_interrupts();
	*router = (struct scratch_router){.folder = mkdtemp(pattern) ? realpath(pattern, NULL)
								     : NULL};
	if (router->folder) {
		router->file_path = scratch_path(router, "router.ini");
		router->file = fopen(router->file_path, "we");
	}
	if (!router->file)
		spef_error_set_errno(error, "cannot make %s", pattern);
	free(pattern);
	if (!router->file)
		return SPEF_FAILED;
	fprintf(router->file, "[router]\nname = %s\nrun_dir = .\nkernel = no\nmetrics = no\n",
		spef_ini_name(name).text);
	return SPEF_OK;
}

char *scratch_path(const struct scratch_router *router, const char *name)
{
	return spef_format("%s/%s", router->folder, name);
}

enum spef_status scratch_write_network(const struct scratch_router *router,
				       const struct spef_network *network, struct spef_error *error)
{
	char *path = scratch_path(router, SCRATCH_NETWORK_FILE);
	struct spef_output_file file;
	enum spef_status status = spef_output_open(&file, path, error);

	free(path);
	if (status)
		return status;
	spef_network_write(network, file.stream);
	return spef_output_commit(&file, error);
}

struct spef_mac scratch_neighbour_mac(size_t number)
{
	return (struct spef_mac){{2, 0, 0, 1, number >> 8, number}};
}

size_t scratch_neighbour_number(const uint8_t *mac)
{
	return mac[4] << 8 | mac[5];
}

enum spef_status find_named_router(const struct spef_network *network, const char *name,
				   uint32_t *router, struct spef_error *error)
{
	*router = spef_network_find_router(network, name);
	if (*router == SPEF_NO_ROUTER)
		return spef_fail(error, SPEF_BAD_INPUT, "there is no router \"%s\" in the network",
				 name);
	return SPEF_OK;
}

char *scratch_neighbour_name(const struct spef_network *network, uint32_t link)
{
	const struct spef_link *links = network->links;
	const char *name = network->routers[links[link].to].name;
	unsigned number = 1;

	for (uint32_t l = 0; l < link; l++)
		number += links[l].from == links[link].from && links[l].to == links[link].to;
	return number == 1 ? spef_strdup(name) : spef_format("%s~%u", name, number);
}

void scratch_add_neighbour(const struct scratch_router *router, const char *name, const char *peer,
			   const char *port, size_t number)
{
	struct spef_mac mac = scratch_neighbour_mac(number);

	fprintf(router->file, "[neighbour %s]\nport = %s\nmac = %s\n", spef_ini_name(name).text,
		port, spef_mac_text(&mac).text);
	if (peer)
		fprintf(router->file, "router = %s\n", spef_ini_name(peer).text);
}

enum spef_status scratch_finish_file(struct scratch_router *router, struct spef_error *error)
{
	bool failed = ferror(router->file);

	failed |= fclose(router->file) != 0;
	router->file = NULL;
	return failed ? spef_fail_errno(error, SPEF_FAILED, "%s: cannot write", router->file_path)
		      : SPEF_OK;
}

enum spef_status scratch_start(struct scratch_router *router, struct spef_error *error)
{
	if (scratch_finish_file(router, error) ||
	    router_processes_start(&router->processes, router->file_path, router->folder, false,
				   error))
		return SPEF_FAILED;
	return router_processes_await(&router->processes, error);
}

enum spef_status scratch_pause(struct scratch_router *router, struct spef_error *error)
{
	return wait_unless_interrupted(PAUSE_SECONDS, error)
		       ? SPEF_FAILED
		       : router_processes_check(&router->processes, error);
}

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *walk)
{
	remove(path);
	return 0;
}

enum spef_status scratch_close(struct scratch_router *router, enum spef_status status,
			       struct spef_error *error)
{
	struct spef_error later;
	enum spef_status stopped =
		router_processes_stop(&router->processes, status ? &later : error);

	if (router->file)
		fclose(router->file);
	if (router->folder)
		nftw(router->folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
	free(router->file_path);
	free(router->folder);
	*router = (struct scratch_router){0};
	return status ? status : stopped;
}
