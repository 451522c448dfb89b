#include "network/generate.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "network/demand_models.h"

#define ACCESS_CAPACITY 1e9
#define LONG_DISTANCE_CAPACITY 5e9

enum {
	CLUSTER_SIZE = 10,
	MAX_GENERATED_LINKS = 100000,
};

/* A random network is one cluster. */
struct generator {
	struct spef_network *network;
	struct spef_random random;
	size_t router_count, cluster_count;
	bool *linked; /* for each pair */
};

static uint32_t first_of(const struct generator *generator, size_t cluster)
{
	assert(generator->cluster_count);
	return cluster * generator->router_count / generator->cluster_count;
}

static uint32_t size_of(const struct generator *generator, size_t cluster)
{
	return first_of(generator, cluster + 1) - first_of(generator, cluster);
}

static uint32_t any_of(struct generator *generator, size_t cluster)
{
	return first_of(generator, cluster) +
	       spef_random_below(&generator->random, size_of(generator, cluster));
}

static bool join(struct generator *generator, uint32_t a, uint32_t b, double capacity)
{
	size_t count = generator->router_count;

	if (a == b || generator->linked[a * count + b])
		return false;
	generator->linked[a * count + b] = generator->linked[b * count + a] = true;
	spef_network_add_link(generator->network,
			      (struct spef_link){.from = a, .to = b, .capacity = capacity});
	spef_network_add_link(generator->network,
			      (struct spef_link){.from = b, .to = a, .capacity = capacity});
	return true;
}

static double jitter(struct generator *generator, double centre, double reach)
{
	return round(100 * (centre + reach * (2 * spef_random_unit(&generator->random) - 1))) / 100;
}

/* The clusters stand on a circle. A random tree in each, and one between them, connects all. */
static void add_cluster(struct generator *generator, size_t cluster)
{
	double angle = 2 * M_PI * (double)cluster / (double)generator->cluster_count;
	double reach = 20 / (double)generator->cluster_count, radius = 20 - reach;
	uint32_t first = first_of(generator, cluster);

	for (uint32_t i = 0; i < size_of(generator, cluster); i++) {
		struct spef_router *router;
		char name[16];

		snprintf(name, sizeof name, "r%u", first + i + 1);
		spef_network_add_router(generator->network, name);
		router = &generator->network->routers[first + i];
		router->has_position = true;
		router->longitude = jitter(generator, radius * cos(angle), 1.5 * reach);
		router->latitude = jitter(generator, radius * sin(angle), 1.5 * reach);
		if (i)
			join(generator, first + spef_random_below(&generator->random, i), first + i,
			     ACCESS_CAPACITY);
	}
	if (cluster) {
		uint32_t old = spef_random_below(&generator->random, first);

		join(generator, old, any_of(generator, cluster), LONG_DISTANCE_CAPACITY);
	}
}

static void add_links(struct generator *generator, size_t count, bool local)
{
	while (count) {
		size_t one = spef_random_below(&generator->random, generator->cluster_count);
		size_t other =
			local ? one
			      : spef_random_below(&generator->random, generator->cluster_count);
		uint32_t a = any_of(generator, one), b = any_of(generator, other);

		if (local || one != other)
			count -= join(generator, a, b,
				      local ? ACCESS_CAPACITY : LONG_DISTANCE_CAPACITY);
	}
}

/* Of the links beyond the trees, a fifth are long-distance, or more if the clusters are full. */
static void add_spare_links(struct generator *generator, size_t spare)
{
	size_t local = generator->cluster_count > 1 ? spare - spare / 5 : spare, room = 0;

	for (size_t c = 0; c < generator->cluster_count; c++)
		room += (size_of(generator, c) - 1) * (size_of(generator, c) - 2) / 2;
	if (local > room)
		local = room;
	add_links(generator, local, true);
	add_links(generator, spare - local, false);
}

enum spef_status spef_network_generate(const struct spef_recipe *recipe,
				       struct spef_network **network, struct spef_error *error)
{
	size_t count = recipe->router_count, most = count * (count - 1);
	bool two_level = recipe->topology == SPEF_TWO_LEVEL_TOPOLOGY;
	struct generator generator = {
		.random = {recipe->seed}, .router_count = count, .cluster_count = 1};

	if (count < 4 || count > SPEF_MAX_MODELLED_ROUTERS)
		return spef_fail(error, SPEF_BAD_INPUT, "%zu routers: expected 4 to %d", count,
				 SPEF_MAX_MODELLED_ROUTERS);
	if (most > MAX_GENERATED_LINKS)
		most = MAX_GENERATED_LINKS;
	if (recipe->link_count % 2 || recipe->link_count < 2 * (count - 1) ||
	    recipe->link_count > most)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "%zu directed links: expected an even number from %zu to %zu",
				 recipe->link_count, 2 * (count - 1), most);
	if (two_level)
		generator.cluster_count = count / CLUSTER_SIZE > 2 ? count / CLUSTER_SIZE : 2;
	*network = generator.network = spef_network_new();
	generator.linked = spef_alloc(count * count, sizeof *generator.linked);
	for (size_t c = 0; c < generator.cluster_count; c++)
		add_cluster(&generator, c);
	add_spare_links(&generator, recipe->link_count / 2 - (count - 1));
	free(generator.linked);
	return SPEF_OK;
}
