#include "solver/problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/linear/laplacian.h"

#define NONE UINT32_MAX

/* A router's place in a spanning forest that ignores direction. */
struct branch {
	uint32_t parent, depth;
	uint32_t up, down; /* a link to the parent, and one from it */
	bool on_cycle;
};

struct folding {
	struct graph whole;
	double *length; /* INFINITY for a link that is down */
	struct branch *branch;
	uint32_t *order; /* parents first */
	uint32_t *node;	 /* for each router */
	size_t node_count;
};

static size_t adopt_neighbours(struct folding *folding, uint32_t router, size_t count,
			       const struct adjacency *links, const uint32_t *far_end)
{
	for (size_t i = links->start[router]; i < links->start[router + 1]; i++) {
		uint32_t e = links->link[i], child = far_end[e];

		if (isinf(folding->length[e]) || folding->branch[child].depth)
			continue;
		folding->branch[child] = (struct branch){router, folding->branch[router].depth + 1,
							 NONE, NONE, false};
		folding->order[count++] = child;
	}
	return count;
}

static void grow_forest(struct folding *folding)
{
	const struct graph *whole = &folding->whole;
	size_t count = 0, next = 0;

	for (uint32_t root = 0; root < whole->node_count; root++) {
		if (folding->branch[root].depth)
			continue;
		folding->branch[root] = (struct branch){NONE, 1, NONE, NONE, true};
		for (folding->order[count++] = root; next < count; next++) {
			count = adopt_neighbours(folding, folding->order[next], count, &whole->out,
						 whole->head);
			count = adopt_neighbours(folding, folding->order[next], count, &whole->in,
						 whole->tail);
		}
	}
}

/* Each link that is not part of a branch closes a cycle. The branches on no cycle are bridges. */
static void merge_bridges(struct folding *folding)
{
	struct branch *branch = folding->branch;

	for (uint32_t e = 0; e < folding->whole.link_count; e++) {
		uint32_t a = folding->whole.tail[e], b = folding->whole.head[e];

		if (isinf(folding->length[e]))
			continue;
		if (branch[a].parent == b && branch[a].up == NONE) {
			branch[a].up = e;
		} else if (branch[b].parent == a && branch[b].down == NONE) {
			branch[b].down = e;
		} else {
			while (a != b) {
				uint32_t *deeper = branch[a].depth > branch[b].depth ? &a : &b;

				branch[*deeper].on_cycle = true;
				*deeper = branch[*deeper].parent;
			}
		}
	}
	for (size_t k = 0; k < folding->whole.node_count; k++) {
		uint32_t r = folding->order[k];

		folding->node[r] = branch[r].on_cycle ? folding->node_count++
						      : folding->node[branch[r].parent];
	}
}

static bool is_kept(const struct folding *folding, size_t link)
{
	return isfinite(folding->length[link]) &&
	       folding->node[folding->whole.tail[link]] != folding->node[folding->whole.head[link]];
}

static void build_graph(struct graph *graph, const struct folding *folding, const uint32_t *origin,
			size_t count)
{
	uint32_t *tail = spef_alloc(count, sizeof *tail), *head = spef_alloc(count, sizeof *head);

	for (size_t e = 0; e < count; e++) {
		tail[e] = folding->node[folding->whole.tail[origin[e]]];
		head[e] = folding->node[folding->whole.head[origin[e]]];
	}
	spef_graph_init(graph, folding->node_count, count, tail, head);
}

static void renumber(struct problem *problem, struct folding *folding)
{
	uint32_t *kept = spef_alloc(folding->whole.link_count, sizeof *kept);
	uint32_t *earlier_end = spef_alloc(folding->whole.link_count, sizeof *earlier_end);
	uint32_t *place = spef_alloc(folding->node_count, sizeof *place);
	struct graph draft;
	size_t count = 0;

	for (uint32_t e = 0; e < folding->whole.link_count; e++)
		if (is_kept(folding, e))
			kept[count++] = e;
	build_graph(&draft, folding, kept, count);
	problem->factor_entries = spef_order_for_elimination(&draft, place);
	for (size_t r = 0; r < folding->whole.node_count; r++)
		folding->node[r] = place[folding->node[r]];
	for (size_t e = 0; e < count; e++)
		earlier_end[e] = fmin(place[draft.tail[e]], place[draft.head[e]]);

	struct adjacency sorted = spef_adjacency_new(earlier_end, count, folding->node_count);

	problem->origin = spef_alloc(count, sizeof *problem->origin);
	for (size_t e = 0; e < count; e++)
		problem->origin[e] = kept[sorted.link[e]];
	build_graph(&problem->graph, folding, problem->origin, count);
	spef_adjacency_free(&sorted);
	spef_graph_free(&draft);
	free(place);
	free(earlier_end);
	free(kept);
}

static void leave_out(struct problem *problem, size_t demand)
{
	if (!problem->unreachable_count++ || demand < problem->first_unreachable)
		problem->first_unreachable = demand;
	problem->unreachable_rate += problem->network->demands[demand].rate;
}

/*
 * Fills in `supply` with a row for every node, and routes the demands to find the bridges' loads.
 */
static void gather_demands(struct problem *problem, const struct folding *folding)
{
	const struct spef_network *network = problem->network;
	struct adjacency demands = spef_demands_by_destination(network);
	double *held = spef_alloc(network->router_count, sizeof *held);
	struct paths paths;

	spef_paths_init(&paths, &folding->whole);
	for (uint32_t t = 0; t < network->router_count; t++) {
		double *supply = problem->supply + folding->node[t] * folding->node_count;

		if (demands.start[t] == demands.start[t + 1])
			continue;
		spef_paths_find(&paths, &folding->whole, folding->length, t);
		memset(held, 0, network->router_count * sizeof *held);
		for (size_t i = demands.start[t]; i < demands.start[t + 1]; i++) {
			const struct spef_demand *demand = &network->demands[demands.link[i]];

			if (demand->rate > 0 && isinf(paths.distance[demand->from])) {
				leave_out(problem, demands.link[i]);
				continue;
			}
			held[demand->from] += demand->rate;
			if (folding->node[demand->from] != folding->node[t])
				supply[folding->node[demand->from]] += demand->rate / problem->unit;
		}
		spef_paths_carry(&paths, &folding->whole, held, problem->bridge_load);
	}
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		double *load = &problem->bridge_load[problem->origin[e]];

		problem->rough_utilization = fmax(problem->rough_utilization,
						  *load / problem->unit / problem->capacity[e]);
		*load = 0;
	}
	spef_paths_free(&paths);
	spef_adjacency_free(&demands);
	free(held);
}

static void list_destinations(struct problem *problem)
{
	size_t count = problem->graph.node_count;

	problem->destination = spef_alloc(count, sizeof *problem->destination);
	for (uint32_t t = 0; t < count; t++) {
		const double *supply = problem->supply + t * count;
		double sum = 0;

		for (size_t v = 0; v < count; v++)
			sum += supply[v];
		if (sum == 0)
			continue;
		memmove(problem->supply + problem->destination_count * count, supply,
			count * sizeof *supply);
		problem->destination[problem->destination_count++] = t;
		problem->total_supply += sum;
	}
}

static void copy_links(struct problem *problem)
{
	const struct graph *graph = &problem->graph;

	problem->capacity = spef_alloc(graph->link_count, sizeof(double));
	problem->shape.router_count = graph->node_count;
	for (size_t e = 0; e < graph->link_count; e++) {
		struct spef_link link = problem->network->links[problem->origin[e]];

		link.from = graph->tail[e];
		link.to = graph->head[e];
		spef_network_add_link(&problem->shape, link);
		problem->capacity[e] = link.capacity / problem->unit;
	}
}

void spef_problem_init(struct problem *problem, const struct spef_network *network,
		       const bool *down)
{
	struct folding folding = {
		.length = spef_alloc(network->link_count, sizeof(double)),
		.branch = spef_alloc(network->router_count, sizeof(struct branch)),
		.order = spef_alloc(network->router_count, sizeof(uint32_t)),
		.node = spef_alloc(network->router_count, sizeof(uint32_t)),
	};

	*problem = (struct problem){.network = network, .unit = network->link_count ? 0 : 1};
	for (size_t e = 0; e < network->link_count; e++)
		problem->unit = fmax(problem->unit, network->links[e].capacity);
	for (size_t e = 0; e < network->link_count; e++)
		folding.length[e] =
			down && down[e] ? INFINITY : problem->unit / network->links[e].capacity;
	spef_graph_init_network(&folding.whole, network);
	grow_forest(&folding);
	merge_bridges(&folding);
	renumber(problem, &folding);

	copy_links(problem);
	problem->supply = spef_alloc(folding.node_count * folding.node_count, sizeof(double));
	problem->bridge_load = spef_alloc(network->link_count, sizeof(double));
	gather_demands(problem, &folding);
	list_destinations(problem);

	spef_graph_free(&folding.whole);
	free(folding.length);
	free(folding.branch);
	free(folding.order);
	free(folding.node);
}

void spef_problem_free(struct problem *problem)
{
	spef_graph_free(&problem->graph);
	free(problem->shape.links);
	free(problem->origin);
	free(problem->capacity);
	free(problem->destination);
	free(problem->supply);
	free(problem->bridge_load);
}
