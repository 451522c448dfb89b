#include "solver/peft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "solver/graph.h"

#define START_WEIGHT 10
#define LEAST_WEIGHT 1e-3
#define CLOSE_ENOUGH 1e-4 /* in utilization */

/* Each step routes every destination, so a large network gets fewer. */
#define MOST_STEPS 5000
#define FEWEST_STEPS 100
#define LINK_VISITS 4e7

struct peft {
	const struct spef_network *network;
	struct graph graph;
	struct paths paths;
	struct adjacency demands;
	double *weight, *share, *load; /* for each link */
	double *path_sum, *held;       /* for each router */
};

static void split_downward(struct peft *peft, uint32_t router)
{
	const struct graph *graph = &peft->graph;
	const double *distance = peft->paths.distance;

	peft->path_sum[router] = 0;
	for (size_t i = graph->out.start[router]; i < graph->out.start[router + 1]; i++) {
		uint32_t e = graph->out.link[i], next = graph->head[e];

		peft->share[e] = 0;
		if (distance[next] < distance[router])
			peft->share[e] =
				peft->path_sum[next] *
				exp(-spef_paths_detour(&peft->paths, graph, peft->weight, e));
		peft->path_sum[router] += peft->share[e];
	}
}

static void route_toward(struct peft *peft, uint32_t destination)
{
	const struct graph *graph = &peft->graph;

	spef_paths_find(&peft->paths, graph, peft->weight, destination);
	peft->path_sum[destination] = 1;
	for (size_t k = 1; k < peft->paths.reached; k++)
		split_downward(peft, peft->paths.order[k]);
	memset(peft->held, 0, graph->node_count * sizeof *peft->held);
	for (size_t i = peft->demands.start[destination]; i < peft->demands.start[destination + 1];
	     i++) {
		const struct spef_demand *demand = &peft->network->demands[peft->demands.link[i]];

		peft->held[demand->from] += demand->rate;
	}
	for (size_t k = peft->paths.reached; k-- > 1;) {
		uint32_t router = peft->paths.order[k];
		double each = peft->held[router] / peft->path_sum[router];

		for (size_t i = graph->out.start[router]; i < graph->out.start[router + 1]; i++) {
			uint32_t e = graph->out.link[i];

			peft->load[e] += each * peft->share[e];
			peft->held[graph->head[e]] += each * peft->share[e];
		}
	}
}

/*
 * One step of gradient descent. Each link's step is scaled by its own load: one step size for all
 * would leave PEFT far from its best where capacities differ. Returns the largest excess.
 */
static double adjust_weights(struct peft *peft, const double *target, double step)
{
	double excess = 0;

	for (size_t e = 0; e < peft->graph.link_count; e++) {
		double capacity = peft->network->links[e].capacity,
		       over = peft->load[e] - target[e];

		if (over == 0)
			continue;
		excess = fmax(excess, over / capacity);
		peft->weight[e] =
			fmax(LEAST_WEIGHT,
			     peft->weight[e] + step * over / fmax(peft->load[e], target[e]));
	}
	return excess;
}

/* Minus the utility, continued by its tangent so that overloads can be ranked too. */
static double congestion(const struct spef_network *network, const double *load)
{
	const double knee = 1 - 1e-6;
	double sum = 0;

	for (size_t e = 0; e < network->link_count; e++) {
		double u = load[e] > 0 ? load[e] / network->links[e].capacity : 0;

		sum += -log1p(-fmin(u, knee)) + fmax(u - knee, 0) / (1 - knee);
	}
	return sum;
}

void spef_peft_loads(const struct spef_network *network, const struct spef_plan *optimum,
		     double *load)
{
	size_t routers = network->router_count, links = network->link_count;
	size_t steps = fmax(FEWEST_STEPS, fmin(MOST_STEPS, LINK_VISITS / routers / links));
	double best = INFINITY;
	struct peft peft = {
		.network = network,
		.demands = spef_demands_by_destination(network),
		.weight = spef_alloc(links, sizeof(double)),
		.share = spef_alloc(links, sizeof(double)),
		.load = spef_alloc(links, sizeof(double)),
		.path_sum = spef_alloc(routers, sizeof(double)),
		.held = spef_alloc(routers, sizeof(double)),
	};

	spef_graph_init_network(&peft.graph, network);
	spef_paths_init(&peft.paths, &peft.graph);
	for (size_t e = 0; e < links; e++)
		peft.weight[e] = START_WEIGHT;
	for (size_t step = 0; step < steps; step++) {
		memset(peft.load, 0, links * sizeof *peft.load);
		for (uint32_t t = 0; t < routers; t++)
			if (peft.demands.start[t] < peft.demands.start[t + 1])
				route_toward(&peft, t);
		double now = congestion(network, peft.load);

		if (!step || now < best) {
			best = now;
			memcpy(load, peft.load, links * sizeof *load);
		}
		if (adjust_weights(&peft, optimum->load, 1 - (double)step / steps) <
		    CLOSE_ENOUGH * optimum->max_utilization)
			break;
	}
	free(peft.weight);
	free(peft.share);
	free(peft.load);
	free(peft.path_sum);
	free(peft.held);
	spef_adjacency_free(&peft.demands);
	spef_paths_free(&peft.paths);
	spef_graph_free(&peft.graph);
}
