#include "daemon/drain.h"

#include <stdlib.h>
#include <strings.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/output_file.h"
#include "daemon/modules.h"

struct drains {
	struct router *router;
	char *path;
	json_t *names; /* the keys of an object */
};

static enum spef_status save(const char *path, const json_t *names, struct spef_error *error)
{
	struct spef_output_file file;

	if (spef_output_open(&file, path, error))
		return SPEF_FAILED;
	json_dumpf(names, file.stream, 0);
	return spef_output_commit(&file, error);
}

static void mark_neighbours(void *self)
{
	struct drains *drains = self;
	struct tables *tables = &drains->router->tables;

	for (size_t n = 0; n < tables->neighbours.end; n++) {
		struct neighbour *neighbour = tables_neighbour(tables, n);

		if (neighbour &&
		    neighbour->drained != !!json_object_get(drains->names, neighbour->entry.name)) {
			neighbour->drained = !neighbour->drained;
			tables_touch_neighbour(tables, neighbour);
		}
	}
}

static json_t *neighbours_named(const struct tables *tables, const char *link, bool by_port)
{
	json_t *names = json_array();

	for (size_t n = 0; n < tables->neighbours.end; n++) {
		const struct neighbour *neighbour = tables_neighbour(tables, n);

		if (neighbour &&
		    !strcasecmp(by_port ? neighbour->port : neighbour->entry.name, link))
			json_array_append_new(names, json_string(neighbour->entry.name));
	}
	if (json_array_size(names))
		return names;
	json_decref(names);
	return by_port ? NULL : neighbours_named(tables, link, true);
}

enum spef_status drain_link(struct router *router, const char *link, bool drained, json_t **result,
			    struct spef_error *error)
{
	struct drains *drains = router_module_state(router, &drain_module);
	json_t *affected = neighbours_named(&router->tables, link, false), *name;
	size_t i;

	if (!affected)
		return spef_fail(
			error, SPEF_BAD_INPUT,
			"no link \"%s\": expected a name or a port from spef show neighbours",
			link);

	json_t *names = json_copy(drains->names);

	json_array_foreach(affected, i, name) {
		if (drained)
			json_object_set_new(names, json_string_value(name), json_true());
		else
			json_object_del(names, json_string_value(name));
	}
	if (save(drains->path, names, error)) {
		json_decref(names);
		json_decref(affected);
		return SPEF_FAILED;
	}
	json_decref(drains->names);
	drains->names = names;
	mark_neighbours(drains);
	spef_log("%s is %s", link, drained ? "drained" : "no longer drained");
	*result = json_pack("{s:o, s:b}", "neighbours", affected, "drained", drained);
	return router_commit(router, error);
}

static enum spef_status start(struct router *router, void **self, struct spef_error *error)
{
	struct drains *drains = *self = spef_alloc(1, sizeof *drains);

	drains->router = router;
	drains->path = spef_format("%s/drained.json", router->file->run_dir);
	drains->names = json_load_file(drains->path, 0, NULL);
	if (!json_is_object(drains->names)) {
		json_decref(drains->names);
		drains->names = json_object();
	}
	return SPEF_OK;
}

static void stop(void *self)
{
	struct drains *drains = self;

	json_decref(drains->names);
	free(drains->path);
	free(drains);
}

const struct module drain_module = {
	.name = "drain", .start = start, .stop = stop, .before_commit = mark_neighbours};
