#include "cli/bench/tester.h"

#include <string.h>

#include "format/ini.h"
#include "format/router/router_file.h"

static enum spef_status find_hop_ports(const struct spef_router_file *file,
				       const struct subject *subject, uint32_t *hop_ports,
				       struct spef_error *error)
{
	size_t sender = file->neighbours[0].port;

	if (!subject->network && file->port_count != subject->hop_count + 1)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "%s: %zu ports: expected one that sends and %zu that receive, one "
				 "for each ratio",
				 file->path, file->port_count, subject->hop_count);
	for (size_t h = 0; h < subject->hop_count; h++) {
		hop_ports[h] = subject->network ? 0 : h + (h >= sender);
		while (subject->network &&
		       strcasecmp(file->ports[hop_ports[h]].name, subject->hop_names[h]) != 0)
			if (++hop_ports[h] == file->port_count)
				return spef_fail(
					error, SPEF_BAD_INPUT,
					"%s: no [port %s] to receive what goes to that next hop",
					file->path, subject->hop_names[h]);
	}
	return SPEF_OK;
}

static enum spef_status copy_sections(const char *path, FILE *out, struct spef_error *error)
{
	struct spef_ini *ini;

	if (spef_ini_read(path, &ini, error))
		return SPEF_BAD_INPUT;
	for (const struct spef_ini_section *section = ini->sections;
	     section < ini->sections + ini->section_count; section++) {
		if (strcmp(section->kind, "dataplane") != 0 && strcmp(section->kind, "port") != 0 &&
		    strncmp(section->kind, "neighbo", 7) != 0)
			continue;
		fprintf(out, "[%s %s]\n", section->kind,
			section->name_count ? spef_ini_name(section->names[0]).text : "");
		for (size_t e = 0; e < section->entry_count; e++)
			fprintf(out, "%s = \"%s\"\n", section->entries[e].key,
				section->entries[e].value);
	}
	spef_ini_free(ini);
	return SPEF_OK;
}

enum spef_status tester_write_router(const char *path, const struct subject *subject,
				     struct scratch_router *router, uint32_t *hop_ports,
				     uint32_t *port_count, struct spef_error *error)
{
	struct spef_router_file *file;
	enum spef_status status = spef_router_file_read(path, &file, error);

	if (status)
		return status;
	if (file->neighbour_count != 1 || !file->neighbours[0].has_mac)
		status = spef_fail(error, SPEF_BAD_INPUT,
				   "%s: expected one [neighbour], the router under test, with its "
				   "port and mac",
				   path);
	if (!status)
		status = find_hop_ports(file, subject, hop_ports, error);
	if (!status)
		status = copy_sections(path, router->file, error);
	if (!status)
		fprintf(router->file,
			"[set everything]\nmembers = %s\nprefixes = 0.0.0.0/0, ::/0\n",
			file->neighbours[0].name);
	*port_count = file->port_count;
	spef_router_file_free(file);
	return status;
}
